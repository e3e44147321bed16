//! The `.statix` file.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | magic |
//! | 4 and 4 | the format version, and the same with its bits inverted, little-endian |
//! | 8 | the XXH3 checksum of the rest |
//! | the rest | [`Contents`] as JSON, in one zstd frame |

use std::io::{self, BufReader, BufWriter, Read};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::matrix::vector::Component;
use crate::report::ClassMatch;

const MAGIC: [u8; 8] = *b"STATIXT\n";
/// The format that is written. All earlier ones are read.
const VERSION: u32 = 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: [u8; 4],
    inverted: [u8; 4],
    checksum: [u8; 8],
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Contents {
    pub(super) type_predicate: String,
    pub(super) subclass_predicate: String,
    pub(super) direct_claims: bool,
    /// Whether incoming properties are features too.
    pub(super) both_ways: bool,
    pub(super) instances: u64,
    pub(super) features: Vec<SavedFeature>,
    /// The properties that hints gave no weight.
    pub(super) ignored: Vec<String>,
    /// Supertypes come first.
    pub(super) types: Vec<SavedType>,
    pub(super) cohorts: Vec<Cohort>,
    /// The signatures that the cohorts would type wrongly, by their hash, each with its types.
    pub(super) exceptions: Vec<(u64, Vec<u32>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedFeature {
    /// It is empty for the pattern of an instance's IRI.
    pub property: String,
    pub incoming: bool,
    /// The hash of a value, if the feature is to have that one.
    pub value: Option<u64>,
    pub weight: f64,
    pub holders: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedType {
    pub id: u64,
    pub name: String,
    pub instances: u64,
    pub parents: Vec<u32>,
    pub class: Option<ClassMatch>,
    pub distinctive: Vec<String>,
}

/// The instances that have exactly these types.
#[derive(Serialize, Deserialize)]
pub(super) struct Cohort {
    pub types: Vec<u32>,
    pub instances: u64,
    pub components: Vec<SavedComponent>,
}

/// The fields of a [`Component`].
#[derive(Clone, Copy, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(super) struct SavedComponent(u32, f32, f32);

impl Cohort {
    /// Their summed vector.
    pub fn vector(&self) -> &[Component] {
        bytemuck::cast_slice(&self.components)
    }
}

fn ascend_below(numbers: impl Iterator<Item = u32>, end: usize) -> bool {
    numbers.map(|own| own as usize).chain([end]).is_sorted_by(|a, b| a < b)
}

impl Contents {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let pack = || {
            let mut out = BufWriter::new(zstd::Encoder::new(Vec::new(), 3)?);
            serde_json::to_writer(&mut out, self)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)?.finish()
        };
        let body =
            pack().map_err(|error| Error::Limit(format!("cannot save the types: {error}")))?;
        let header = Header {
            magic: MAGIC,
            version: VERSION.to_le_bytes(),
            inverted: (!VERSION).to_le_bytes(),
            checksum: xxh3_64(&body).to_le_bytes(),
        };
        Ok([bytemuck::bytes_of(&header), &body].concat())
    }

    /// Whether each number leads to something. A checksum does not show that.
    fn is_sound(&self) -> bool {
        let are_types = |own: &[u32]| ascend_below(own.iter().copied(), self.types.len());
        let is_cohort = |own: &Cohort| {
            own.instances > 0
                && are_types(&own.types)
                && ascend_below(own.vector().iter().map(|own| own.feature), self.features.len())
        };
        let mut ids = foldhash::HashSet::default();
        self.cohorts.iter().all(is_cohort)
            && self.exceptions.iter().all(|own| are_types(&own.1))
            && self.exceptions.is_sorted_by_key(|own| own.0)
            && self.types.iter().enumerate().all(|(at, own)| {
                ids.insert(own.id) && own.parents.iter().all(|&parent| (parent as usize) < at)
            })
    }
}

/// What a file holds, and its checksum.
pub(super) fn read(mut file: impl Read, path: &Path) -> Result<(Contents, u64)> {
    let refuse = |message: &str| Error::input(&path.display().to_string(), message);
    let damaged = || refuse("the saved types are damaged; copy the file again, or save them anew");
    let (mut head, mut body) = (Vec::new(), Vec::new());
    let header_len = size_of::<Header>() as u64;
    file.by_ref().take(header_len).read_to_end(&mut head).map_err(Error::io("read", path))?;
    if !head.starts_with(&MAGIC) {
        return Err(refuse("it holds no saved types; `infer` writes them to a .statix output"));
    }
    let header: Header = bytemuck::try_pod_read_unaligned(&head).map_err(|_| damaged())?;
    match u32::from_le_bytes(header.version) {
        version if version != !u32::from_le_bytes(header.inverted) => return Err(damaged()),
        1..=VERSION => {}
        version => {
            return Err(refuse(&format!(
                "its saved types have format {version}, and this release reads formats up to \
                 {VERSION}; upgrade statix"
            )));
        }
    }
    file.read_to_end(&mut body).map_err(Error::io("read", path))?;
    let checksum = xxh3_64(&body);
    if checksum != u64::from_le_bytes(header.checksum) {
        return Err(damaged());
    }
    let text = BufReader::new(zstd::Decoder::with_buffer(&body[..]).map_err(|_| damaged())?);
    let contents = serde_json::from_reader(text).ok().filter(Contents::is_sound);
    Ok((contents.ok_or_else(damaged)?, checksum))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &[u8] = include_bytes!("../../tests/data/types-v1.statix");

    fn opens(bytes: &[u8]) -> Result<Contents> {
        read(bytes, Path::new("types")).map(|own| own.0)
    }

    #[test]
    fn no_cut_or_changed_byte_goes_unnoticed() {
        assert!(opens(FIXTURE).is_ok());
        for at in 0..FIXTURE.len() {
            let mut changed = FIXTURE.to_vec();
            changed[at] ^= 1 << (at % 8);
            assert!(opens(&changed).is_err() && opens(&FIXTURE[..at]).is_err(), "{at}");
        }
    }

    #[test]
    fn numbers_that_lead_nowhere_are_refused() {
        let faults: [fn(&mut Contents); 4] = [
            |own| own.types[0].parents.push(0),
            |own| own.cohorts[0].types.push(9999),
            |own| own.features.clear(),
            |own| own.exceptions.push((u64::MAX, vec![9999])),
        ];
        for fault in faults {
            let mut contents = opens(FIXTURE).unwrap();
            assert!(opens(&contents.to_bytes().unwrap()).is_ok());
            fault(&mut contents);
            assert!(opens(&contents.to_bytes().unwrap()).is_err());
        }
    }
}
