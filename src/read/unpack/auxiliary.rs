//! Opens the inputs that are not RDF but may be packed as RDF is: a text such as a list of
//! clusters, and a JSON-LD context within an archive.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::tar;
use super::zip::{Zip, is_zip};
use crate::error::{Error, Result};
use crate::read::compression::format::Compression;
use crate::read::input::fill::fill;
use crate::read::input::location::Location;
use crate::read::input::source::Source;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::helpers::Helpers;
use crate::runtime::limits::Limits;

/// Enough bytes for any magic number.
const MAGIC_SIZE: usize = 16;

/// A file with one layer of compression taken off, if it has any.
struct Opened {
    content: Box<dyn Read>,
    is_zip: bool,
}

impl Opened {
    fn new(mut file: File, limits: Limits) -> io::Result<Self> {
        let mut head = Vec::new();
        fill(&mut file, &mut head, MAGIC_SIZE)?;
        let is_zip = is_zip(&head);
        let compression = Compression::of(&head);
        let input = Cursor::new(head).chain(file);
        let content = match compression {
            Some(compression) => compression.decoder(input, limits, Helpers::none())?,
            None => Box::new(input),
        };
        Ok(Self { content, is_zip })
    }
}

/// The text of a file or a pipe, decompressed and without a byte-order mark.
pub(crate) fn open_text(source: &Source, limits: Limits) -> Result<impl Read + use<>> {
    let opened =
        Opened::new(source.open()?, limits).map_err(|error| Error::input(&source.name, error))?;
    Ok(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(opened.content))
}

/// Up to `most_bytes` of the member that has this URL in a zip or tar archive. The archive is
/// opened anew, so this finds nothing in a pipe.
pub(in crate::read) fn find_member(
    archive: &Source,
    url: &str,
    most_bytes: u64,
    limits: Limits,
) -> Option<Vec<u8>> {
    let location = Location::of(archive);
    let is_wanted = |path: &[u8]| location.member(path).url == url;
    let file = archive.size.and(archive.open().ok())?;
    let mut opened = Opened::new(file, limits).ok()?;
    let mut bytes = Vec::new();
    if opened.is_zip {
        let mut zip = Zip::open(&Arc::new(archive.open().ok()?)).ok()?;
        let member = zip.members().flatten().find(|member| is_wanted(&member.path))?;
        zip.reader(&member).ok()?.take(most_bytes).read_to_end(&mut bytes).ok()?;
        return Some(bytes);
    }
    let outcome = tar::walk(&mut opened.content, |path, _, content| {
        if !is_wanted(path) {
            return Ok(());
        }
        content.take(most_bytes).read_to_end(&mut bytes)?;
        // The member is found, so the walk can end.
        Err(Halt::Stopped)
    });
    matches!(outcome, Err(Halt::Stopped)).then_some(bytes)
}
