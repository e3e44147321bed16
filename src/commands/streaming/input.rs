//! Inputs that are no files. The caller's thread pours each into a socket, which the job reads as
//! it does a pipe. So they take no memory or disk, and need not be `Send`.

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

const CHUNK: usize = 128 << 10;

/// RDF for a [`Runner`](crate::Runner) to read. Each input has its own blank nodes.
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
    origin: Origin<'a>,
}

enum Origin<'a> {
    Path(PathBuf),
    Bytes(Box<dyn Read + 'a>),
    Triples(Box<dyn Iterator<Item = io::Result<Triple>> + 'a>),
}

impl<'a> Input<'a> {
    /// A file, an archive or a folder. `-` is standard input. Paths are read before other inputs, and
    /// only their reading can be resumed.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { name: String::new(), location: None, origin: Origin::Path(path.into()) }
    }

    /// Bytes in any syntax and packing that a file may have.
    pub fn reader(reader: impl Read + 'a) -> Self {
        Self { name: "the input".into(), location: None, origin: Origin::Bytes(Box::new(reader)) }
    }

    /// The same, from memory.
    pub fn slice(bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self::reader(bytes.as_ref())
    }

    /// Triples, or quads, whose graphs are ignored.
    pub fn triples(triples: impl IntoIterator<Item: Into<Triple> + 'a, IntoIter: 'a>) -> Self {
        Self::try_triples(triples.into_iter().map(Ok::<_, io::Error>))
    }

    /// The same, from a parser or a store. Its first error ends the job.
    pub fn try_triples<T: Into<Triple>, E: Into<Box<dyn StdError + Send + Sync>>>(
        triples: impl IntoIterator<Item = Result<T, E>, IntoIter: 'a>,
    ) -> Self {
        let triples = triples.into_iter().map(|own| own.map(T::into).map_err(io::Error::other));
        Self {
            name: "the triples".into(),
            location: None,
            origin: Origin::Triples(Box::new(triples)),
        }
    }

    /// Sets what messages call it, unless it is a path.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Makes its relative IRIs resolve as those of the file at `path` do, unless it is a path itself.
    /// That file is not opened.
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

impl Origin<'_> {
    /// Fails only if the input does. A job that no longer reads has its own reason.
    fn pour(self, socket: &UnixStream, options: &Options) -> io::Result<()> {
        let (mut out, mut bytes) = (BufWriter::with_capacity(CHUNK, socket), Vec::new());
        let mut is_taken =
            |bytes: &[u8]| options.cancel.check().is_ok() && out.write_all(bytes).is_ok();
        match self {
            Self::Path(_) => {}
            Self::Bytes(mut reader) => {
                while reader.by_ref().take(CHUNK as u64).read_to_end(&mut bytes)? > 0
                    && is_taken(&bytes)
                {
                    bytes.clear();
                }
            }
            Self::Triples(triples) => {
                for triple in triples {
                    bytes.clear();
                    put_triple(&mut bytes, &triple?);
                    bytes.extend_from_slice(b" .\n");
                    if !is_taken(&bytes) {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Runs `job` on the sources that the inputs are.
pub(super) fn feed<T: Send>(
    inputs: Vec<Input<'_>>,
    options: &Options,
    job: impl FnOnce(Vec<Source>) -> Result<T> + Send,
) -> Result<T> {
    let mut paths = Vec::new();
    let mut streams = Vec::new();
    let mut spouts = Vec::new();
    let mut writing_ends = Vec::new();
    for (number, Input { name, location, origin }) in (1..).zip(inputs) {
        match origin {
            Origin::Path(path) => paths.push(path),
            Origin::Triples(_)
                if matches!(
                    options.format,
                    Some(Format::RdfXml | Format::JsonLd | Format::Hdt)
                ) =>
            {
                return Err(Error::Usage(format!(
                    "{} cannot apply to an input of triples",
                    options.option_name("format")
                )));
            }
            origin => {
                let (socket, end) =
                    UnixStream::pair().map_err(Error::io("read", Path::new(&name)))?;
                let stream = Arc::new(Stream::new(end.into()));
                streams.push(Source::of_stream(
                    name,
                    Arc::clone(&stream),
                    location.as_deref(),
                    number,
                ));
                let socket = Arc::new(socket);
                writing_ends.push(WritingEnd(Arc::clone(&socket)));
                spouts.push((origin, stream, WritingEnd(socket)));
            }
        }
    }
    let mut sources = if paths.is_empty() && !streams.is_empty() {
        Vec::new()
    } else {
        Source::list_inputs(&paths, options)?
    };
    sources.append(&mut streams);
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
            // However the job ends, nothing may be left waiting for it to read.
            let _shut_down_on_return = writing_ends;
            job(sources)
        });
        let worker =
            worker.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
        for (origin, stream, socket) in spouts {
            let poured = origin.pour(&socket.0, options);
            let is_wanted = options.cancel.check().map_err(|_| io::ErrorKind::Interrupted.into());
            if let Err(error) = is_wanted.and(poured) {
                stream.fail(error);
                break;
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Shuts its socket down when dropped. Closing would not do, as a forked child keeps it open.
struct WritingEnd(Arc<UnixStream>);

impl Drop for WritingEnd {
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Write);
    }
}
