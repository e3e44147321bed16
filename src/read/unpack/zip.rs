//! The members of a zip archive, which any thread can open.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use zip::ZipArchive;
use zip::result::ZipError;

use crate::read::compression::format::{Explained, explain};
use crate::read::input::file_at::FileAt;

const LAYER: &str = "zip archive";
/// An entry of the directory has this many bytes, and then its name.
const ENTRY_HEAD: usize = 46;

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

/// The `zip` crate keeps one member of each name. So it reads the directory with other names in place
/// of those that repeat. This has both names, by the place of the first.
type Aliases = BTreeMap<u64, [Vec<u8>; 2]>;

#[derive(Clone)]
struct ZipFile(FileAt, Arc<Aliases>);

impl Read for ZipFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.0.at, self.0.read(buffer)?);
        for (&place, [alias, _]) in
            self.1.range(start.saturating_sub(1 << 16)..start + count as u64)
        {
            let inside =
                (place..).zip(alias).filter(|(at, _)| (start..start + count as u64).contains(at));
            inside.for_each(|(at, &byte)| buffer[(at - start) as usize] = byte);
        }
        Ok(count)
    }
}

impl Seek for ZipFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

fn aliases(directory: FileAt) -> io::Result<Aliases> {
    let (mut at, mut head) = (directory.at, [0; ENTRY_HEAD]);
    let (mut input, mut seen, mut aliases) =
        (BufReader::new(directory), HashSet::new(), Aliases::new());
    while input.read_exact(&mut head).is_ok() && head.starts_with(b"PK\x01\x02") {
        let [len, extra, comment] =
            [28, 30, 32].map(|at| u16::from_le_bytes([head[at], head[at + 1]]));
        let mut name = vec![0; len.into()];
        input.read_exact(&mut name)?;
        input.seek_relative(i64::from(extra) + i64::from(comment))?;
        if !name.ends_with(b"/") && !seen.insert(name.clone()) {
            // A number in control characters, which no real name has.
            let digits = std::iter::successors(Some(aliases.len()), |number| Some(number / 31));
            let alias = digits.take(name.len()).map(|number| 1 + (number % 31) as u8).collect();
            aliases.insert(at + ENTRY_HEAD as u64, [alias, name]);
        }
        at += ENTRY_HEAD as u64 + u64::from(len) + u64::from(extra) + u64::from(comment);
    }
    Ok(aliases)
}

fn failed(error: ZipError) -> io::Error {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            io::Error::other(format!("{error}; unpack the archive first"))
        }
        _ => explain(error.into(), LAYER),
    }
}

#[derive(Clone)]
pub(super) struct Zip {
    archive: ZipArchive<ZipFile>,
    aliases: Arc<Aliases>,
}

pub(super) struct Member {
    pub index: usize,
    pub path: Vec<u8>,
    pub size: u64,
    pub packed_size: u64,
}

impl Zip {
    pub fn open(file: &Arc<File>) -> io::Result<Self> {
        let with = |aliases: Arc<Aliases>| {
            let archive = ZipArchive::new(ZipFile(FileAt::new(file, 0), Arc::clone(&aliases)))
                .map_err(failed)?;
            Ok::<_, io::Error>(Self { archive, aliases })
        };
        let zip = with(Arc::default())?;
        if !zip.archive.has_duplicate_names() {
            return Ok(zip);
        }
        with(aliases(FileAt::new(file, zip.archive.central_directory_start()))?.into())
    }

    pub fn members(&self) -> impl Iterator<Item = io::Result<Member>> + use<> {
        let Self { mut archive, aliases } = self.clone();
        (0..archive.len()).filter_map(move |index| {
            let member = archive.by_index_raw(index).map_err(failed).map(|entry| {
                let alias = aliases.get(&(entry.central_header_start() + ENTRY_HEAD as u64));
                let path = alias.map_or(entry.name_raw(), |own| &own[1]).to_vec();
                entry.is_file().then(|| Member {
                    index,
                    path,
                    size: entry.size(),
                    packed_size: entry.compressed_size(),
                })
            });
            member.transpose()
        })
    }

    pub fn reader(&mut self, member: &Member) -> io::Result<impl Read + '_> {
        Ok(Explained {
            decoder: self.archive.by_index(member.index).map_err(failed)?,
            layer: LAYER.to_owned(),
            limits: None,
        })
    }
}
