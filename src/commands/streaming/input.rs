//! The public [`Input`] of a `Runner`, and how the inputs that are not files reach the job.
//!
//! The job runs on a new thread. The caller's thread meanwhile copies each reader or iterator into
//! a Unix socket, which the job reads as it would a pipe. So such inputs take no memory or disk,
//! and need not be `Send`.

use std::error::Error as StdError;
use std::io::{self, BufWriter, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use oxrdf::Triple;

use crate::error::{Error, Result};
use crate::options::{Format, Options};
use crate::read::{Source, Stream};
use crate::write::put_triple;

/// Bytes are copied in chunks of this size.
const CHUNK_BYTES: usize = 128 << 10;

/// RDF for a [`Runner`](crate::Runner) to read. Blank nodes of different inputs are different
/// nodes.
///
/// Relative IRIs resolve against [`Options::base`], or else the URL of the input's path or
/// [location](Self::located_at). An input with neither has `statix://input-1` if it is the first,
/// and so on.
///
/// ```
/// use statix::oxrdf::{Literal, NamedNode, Triple};
/// use statix::{Input, Runner};
///
/// let [ada, born] = ["http://example.org/ada", "http://example.org/born"].map(NamedNode::new);
/// let inputs = [
///     Input::triples([Triple::new(ada?, born?, Literal::from(1815))]),
///     Input::slice("@prefix : <http://example.org/> . :alan :born 1912 ."),
///     Input::reader(std::io::Cursor::new("<a:bath> <a:founded> \"60\" .")).named("towns"),
/// ];
/// assert_eq!(Runner::default().infer(inputs)?.report().stats.instances, 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Input<'a> {
    name: String,
    location: Option<PathBuf>,
    data: InputData<'a>,
}

enum InputData<'a> {
    Path(PathBuf),
    Bytes(Box<dyn Read + 'a>),
    Triples(Box<dyn Iterator<Item = io::Result<Triple>> + 'a>),
}

impl<'a> Input<'a> {
    /// A file, an archive or a folder. `-` is standard input. Paths are read before other inputs,
    /// and only their reading can be resumed.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { name: String::new(), location: None, data: InputData::Path(path.into()) }
    }

    /// Bytes in any syntax, compression and archive format that a file may have.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self { name: "the input".into(), location: None, data: InputData::Bytes(Box::new(reader)) }
    }

    /// Like [`Self::reader`], for bytes in memory.
    pub fn slice(bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self::reader(bytes.as_ref())
    }

    /// Triples, or quads, whose graphs are ignored.
    pub fn triples(triples: impl IntoIterator<Item: Into<Triple> + 'a, IntoIter: 'a>) -> Self {
        Self::try_triples(triples.into_iter().map(Ok::<_, io::Error>))
    }

    /// Like [`Self::triples`], for a parser or a store that may fail. The first error ends the job.
    pub fn try_triples<T: Into<Triple>, E: Into<Box<dyn StdError + Send + Sync>>>(
        triples: impl IntoIterator<Item = Result<T, E>, IntoIter: 'a>,
    ) -> Self {
        let triples =
            triples.into_iter().map(|triple| triple.map(T::into).map_err(io::Error::other));
        Self {
            name: "the triples".into(),
            location: None,
            data: InputData::Triples(Box::new(triples)),
        }
    }

    /// Sets what messages call the input, unless it is a path.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Makes the input's relative IRIs resolve as those of the file at `path` do, unless it is a
    /// path itself. That file is not opened.
    ///
    /// ```
    /// let input = statix::Input::slice("<#ada> <a:born> 1815 .").located_at("/data/people.ttl");
    /// let results = statix::Runner::default().infer([input])?;
    /// let membership = results.memberships().next().unwrap()?;
    /// assert_eq!(membership.instance.to_string(), "<file:///data/people.ttl#ada>");
    /// # Ok::<(), statix::Error>(())
    /// ```
    pub fn located_at(self, path: impl Into<PathBuf>) -> Self {
        Self { location: Some(path.into()), ..self }
    }
}

impl InputData<'_> {
    /// Writes the input to the socket. This fails only if the input does. If the job stops reading,
    /// the copy just ends, since the job reports its reason itself.
    fn copy_to(self, socket: &UnixStream, options: &Options) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(CHUNK_BYTES, socket);
        let mut try_send =
            |bytes: &[u8]| options.cancel.check().is_ok() && out.write_all(bytes).is_ok();
        let mut bytes = Vec::new();
        match self {
            Self::Path(_) => {}
            Self::Bytes(mut reader) => {
                while reader.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut bytes)? > 0
                    && try_send(&bytes)
                {
                    bytes.clear();
                }
            }
            Self::Triples(triples) => {
                for triple in triples {
                    bytes.clear();
                    put_triple(&mut bytes, &triple?);
                    bytes.extend_from_slice(b" .\n");
                    if !try_send(&bytes) {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

/// An input that is not a path, and the socket that it goes through.
struct Connection<'a> {
    data: InputData<'a>,
    /// The job reads from this.
    reading_end: Arc<Stream>,
    writing_end: WritingEnd,
}

/// Turns the inputs into sources, with the paths first, and connects a socket for each other input.
fn connect<'a>(
    inputs: Vec<Input<'a>>,
    options: &Options,
) -> Result<(Vec<Source>, Vec<Connection<'a>>)> {
    // Triples are sent as N-Triples, which the parsers of these formats cannot read.
    let format_rejects_triples =
        matches!(options.format, Some(Format::RdfXml | Format::JsonLd | Format::Hdt));
    let mut paths = Vec::new();
    let mut streams = Vec::new();
    let mut connections = Vec::new();
    for (number, Input { name, location, data }) in (1..).zip(inputs) {
        match data {
            InputData::Path(path) => paths.push(path),
            InputData::Triples(_) if format_rejects_triples => {
                let format = options.option_name("format");
                return Err(Error::Usage(format!("{format} cannot apply to an input of triples")));
            }
            data => {
                let (writer, reader) =
                    UnixStream::pair().map_err(Error::io("read", Path::new(&name)))?;
                let reading_end = Arc::new(Stream::new(reader.into()));
                let stream = Arc::clone(&reading_end);
                streams.push(Source::of_stream(name, stream, location.as_deref(), number));
                let writing_end = WritingEnd { socket: Arc::new(writer) };
                connections.push(Connection { data, reading_end, writing_end });
            }
        }
    }
    let has_only_streams = paths.is_empty() && !streams.is_empty();
    let mut sources =
        if has_only_streams { Vec::new() } else { Source::list_inputs(&paths, options)? };
    sources.append(&mut streams);
    Ok((sources, connections))
}

/// Runs `job` on another thread with the inputs as its sources, while this thread supplies their
/// bytes.
pub(super) fn with_sources<T: Send>(
    inputs: Vec<Input<'_>>,
    options: &Options,
    job: impl FnOnce(Vec<Source>) -> Result<T> + Send,
) -> Result<T> {
    let (sources, connections) = connect(inputs, options)?;
    let writing_ends: Vec<WritingEnd> =
        connections.iter().map(|connection| connection.writing_end.clone()).collect();
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
            // However the job ends, the copying must not be left waiting for it to read.
            let _shut_down_on_return = writing_ends;
            job(sources)
        });
        let worker =
            worker.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
        for Connection { data, reading_end, writing_end } in connections {
            let copied = data.copy_to(&writing_end.socket, options);
            let not_cancelled =
                options.cancel.check().map_err(|_| io::ErrorKind::Interrupted.into());
            if let Err(error) = not_cancelled.and(copied) {
                // Without this, the job would take the early end for the end of the input.
                reading_end.fail(error);
                break;
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Shuts its socket down as soon as any clone is dropped. Closing would not do, as a forked child
/// keeps it open.
#[derive(Clone)]
struct WritingEnd {
    socket: Arc<UnixStream>,
}

impl Drop for WritingEnd {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Write);
    }
}
