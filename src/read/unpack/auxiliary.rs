//! Opens the inputs that are not RDF: lists of clusters, and JSON-LD contexts in archives.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::zip::{Zip, is_zip};
use super::{Place, tar};
use crate::error::{Error, Result};
use crate::read::compression::format::Compression;
use crate::read::schedule::emitter::{Halt, Helpers};
use crate::read::{Source, cut};
use crate::runtime::limits::Limits;

fn decompressed(mut file: std::fs::File, limits: Limits) -> io::Result<(bool, Box<dyn Read>)> {
    let mut head = Vec::new();
    cut::fill(&mut file, &mut head, 16)?;
    let (zip, compression, input) =
        (is_zip(&head), Compression::of(&head), Cursor::new(head).chain(file));
    match compression {
        Some(compression) => Ok((zip, compression.decoder(input, limits, Helpers::none())?)),
        None => Ok((zip, Box::new(input))),
    }
}

/// The text of a source, decompressed and without a byte-order mark.
pub(crate) fn open_text(source: &Source, limits: Limits) -> Result<impl Read + use<>> {
    let (_, input) =
        decompressed(source.open()?, limits).map_err(|error| Error::input(&source.name, error))?;
    Ok(encoding_rs_io::DecodeReaderBytesBuilder::new()
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input))
}

/// Up to `most` bytes of the member of an archive that has this URL. It takes another pass.
pub(in crate::read) fn find_member(
    source: &Source,
    url: &str,
    most: u64,
    limits: Limits,
) -> Option<Vec<u8>> {
    let (place, mut bytes) = (Place::of(source), Vec::new());
    let (zip, mut input) = decompressed(source.size.and(source.open().ok())?, limits).ok()?;
    if zip {
        let mut zip = Zip::open(&Arc::new(source.open().ok()?)).ok()?;
        let member = zip.members().flatten().find(|own| place.member(&own.path).url == url)?;
        return zip.reader(&member).ok()?.take(most).read_to_end(&mut bytes).ok().map(|_| bytes);
    }
    let outcome = tar::walk(&mut input, |path, _, member| {
        if place.member(path).url != url {
            return Ok(());
        }
        member.take(most).read_to_end(&mut bytes)?;
        Err(Halt::Stopped)
    });
    matches!(outcome, Err(Halt::Stopped)).then_some(bytes)
}
