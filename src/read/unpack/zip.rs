//! Lists and opens the members of a zip archive with the `zip` crate. A [`Zip`] is cheap to clone,
//! so each thread can read members by itself.
//!
//! An archive may have several members of one name, and the crate keeps only one of them. So the
//! crate is shown the archive's directory with a unique *alias* in place of each repeated name.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use zip::ZipArchive;
use zip::result::ZipError;

use crate::read::compression::errors::{Explained, explain};
use crate::read::input::file_at::FileAt;

/// What messages call an archive.
const LAYER: &str = "zip archive";
const MEMBER_MAGIC: &[u8] = b"PK\x03\x04";
const DIRECTORY_ENTRY_MAGIC: &[u8] = b"PK\x01\x02";
/// An empty archive starts with this.
const DIRECTORY_END_MAGIC: &[u8] = b"PK\x05\x06";

/// An entry of the directory is a header of this size, a name, an extra field and a comment.
const ENTRY_HEADER_SIZE: usize = 46;
// Where that header has the lengths of the other three, in 16 bits each.
const NAME_LEN_FIELD: usize = 28;
const EXTRA_LEN_FIELD: usize = 30;
const COMMENT_LEN_FIELD: usize = 32;
const LONGEST_NAME: u64 = 1 << 16;

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(MEMBER_MAGIC) || head.starts_with(DIRECTORY_END_MAGIC)
}

struct Renamed {
    name: Vec<u8>,
    /// It is as long as the name.
    alias: Vec<u8>,
}

/// The repeated names, by their positions in the file.
type Aliases = BTreeMap<u64, Renamed>;

/// A reader of the archive's bytes with the aliases written over the repeated names.
#[derive(Clone)]
struct AliasedFile {
    file: FileAt,
    aliases: Arc<Aliases>,
}

impl Read for AliasedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.position;
        let count = self.file.read(buffer)?;
        let end = start + count as u64;
        for (&name_start, renamed) in self.aliases.range(start.saturating_sub(LONGEST_NAME)..end) {
            for (position, &byte) in (name_start..).zip(&renamed.alias) {
                if (start..end).contains(&position) {
                    buffer[(position - start) as usize] = byte;
                }
            }
        }
        Ok(count)
    }
}

impl Seek for AliasedFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(target)
    }
}

/// A number in `len` digits that are the control characters 1 to 31, which no real name has.
fn alias(number: usize, len: usize) -> Vec<u8> {
    const BASE: usize = 31;
    let quotients = std::iter::successors(Some(number), |quotient| Some(quotient / BASE));
    quotients.take(len).map(|quotient| 1 + (quotient % BASE) as u8).collect()
}

/// Reads the directory, and gives an alias to each file whose name an earlier one has.
fn find_aliases(directory: FileAt) -> io::Result<Aliases> {
    let mut entry_start = directory.position;
    let mut input = BufReader::new(directory);
    let mut header = [0; ENTRY_HEADER_SIZE];
    let mut seen_names = HashSet::new();
    let mut aliases = Aliases::new();
    while input.read_exact(&mut header).is_ok() && header.starts_with(DIRECTORY_ENTRY_MAGIC) {
        let field = |offset: usize| u16::from_le_bytes([header[offset], header[offset + 1]]);
        let mut name = vec![0; field(NAME_LEN_FIELD).into()];
        input.read_exact(&mut name)?;
        let trailer_len = u32::from(field(EXTRA_LEN_FIELD)) + u32::from(field(COMMENT_LEN_FIELD));
        input.seek_relative(trailer_len.into())?;
        let name_start = entry_start + ENTRY_HEADER_SIZE as u64;
        entry_start = name_start + name.len() as u64 + u64::from(trailer_len);
        let is_folder = name.ends_with(b"/");
        if !is_folder && !seen_names.insert(name.clone()) {
            aliases.insert(name_start, Renamed { alias: alias(aliases.len(), name.len()), name });
        }
    }
    Ok(aliases)
}

fn explain_zip_error(error: ZipError) -> io::Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            io::Error::other(format!("{error}; unpack the archive first"))
        }
        _ => explain(error.into(), LAYER),
    }
}

#[derive(Clone)]
pub(super) struct Zip {
    archive: ZipArchive<AliasedFile>,
    aliases: Arc<Aliases>,
}

/// A file in the archive.
pub(super) struct Member {
    index: usize,
    pub path: Vec<u8>,
    pub size: u64,
    pub packed_size: u64,
}

impl Zip {
    pub fn open(file: &Arc<File>) -> io::Result<Self> {
        let zip = Self::with_aliases(file, Arc::default())?;
        if !zip.archive.has_duplicate_names() {
            return Ok(zip);
        }
        let directory = FileAt::new(file, zip.archive.central_directory_start());
        Self::with_aliases(file, find_aliases(directory)?.into())
    }

    fn with_aliases(file: &Arc<File>, aliases: Arc<Aliases>) -> io::Result<Self> {
        let input = AliasedFile { file: FileAt::new(file, 0), aliases: Arc::clone(&aliases) };
        Ok(Self { archive: ZipArchive::new(input).map_err(explain_zip_error)?, aliases })
    }

    /// The files of the archive, under their real names.
    pub fn members(&self) -> impl Iterator<Item = io::Result<Member>> + use<> {
        let mut zip = self.clone();
        (0..zip.archive.len()).filter_map(move |index| zip.member(index).transpose())
    }

    /// The entry with this index, or `None` if it is not a file.
    fn member(&mut self, index: usize) -> io::Result<Option<Member>> {
        let entry = self.archive.by_index_raw(index).map_err(explain_zip_error)?;
        let renamed = self.aliases.get(&(entry.central_header_start() + ENTRY_HEADER_SIZE as u64));
        Ok(entry.is_file().then(|| Member {
            index,
            path: renamed.map_or(entry.name_raw(), |renamed| &renamed.name).to_vec(),
            size: entry.size(),
            packed_size: entry.compressed_size(),
        }))
    }

    /// A reader of a member's decompressed content.
    pub fn reader(&mut self, member: &Member) -> io::Result<impl Read + '_> {
        Ok(Explained {
            decoder: self.archive.by_index(member.index).map_err(explain_zip_error)?,
            layer: LAYER.to_owned(),
            limits: None,
        })
    }
}
