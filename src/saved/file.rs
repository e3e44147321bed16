//! The format of the `.statix` file, which holds a dump's types so that other data can be given
//! them.
//!
//! The file has no instances. It has a centroid for each *type set*, which is the instances that
//! have exactly the same types. A centroid is a sparse vector over *features*: properties and some
//! values.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | magic |
//! | 4 and 4 | the format version, and the same with its bits inverted, little-endian |
//! | 8 | the XXH3 checksum of the rest |
//! | the rest | one zstd frame of JSON lines: the [`Contents`], and then the [shapes](super::saved_shapes) |
//!
//! Format 1 has no shapes, and no stated classes.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::saved_shapes::{self, SavedProperty, ShapeHeader};
use crate::error::{Error, Result};
use crate::matrix::Scope;
use crate::matrix::vector::Component;
use crate::rdf;
use crate::report::ClassMatch;
use crate::select::type_iri;
use crate::shapes::{ShapeDeriver, Tolerance};
use crate::store::Store;

const MAGIC: [u8; 8] = *b"STATIXT\n";
/// The format that is written. All earlier ones are read.
const VERSION: u32 = 2;
const ZSTD_LEVEL: i32 = 3;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: [u8; 4],
    /// This tells a damaged version number from that of a later release.
    inverted_version: [u8; 4],
    checksum: [u8; 8],
}

/// The body of the file. Features and types are referred to by their positions in these lists. The
/// names of the fields, here and in the structs below, are the keys of the JSON.
#[derive(Serialize, Deserialize)]
pub(crate) struct Contents {
    // These three are the options that the dump was read with.
    pub(super) type_predicate: String,
    pub(super) subclass_predicate: String,
    pub(super) direct_claims: bool,
    /// Whether incoming properties are features too.
    pub(super) both_ways: bool,
    /// How many instances the dump had.
    pub(super) instances: u64,
    pub(super) features: Vec<SavedFeature>,
    /// The properties that `--hints` gave the weight 0.
    pub(super) ignored: Vec<String>,
    /// Supertypes come before their subtypes.
    pub(super) types: Vec<SavedType>,
    #[serde(rename = "cohorts")]
    pub(super) type_sets: Vec<SavedTypeSet>,
    /// The sets of features for which the centroids would give the wrong types. Each is the hash of
    /// the features and the right types. They are sorted by hash.
    pub(super) exceptions: Vec<(u64, Vec<u32>)>,
    /// Whether the types are the dump's own classes.
    #[serde(default)]
    pub(super) are_stated: bool,
    #[serde(default)]
    pub(super) shapes: Option<ShapeHeader>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedFeature {
    /// The predicate's IRI. It is empty if the feature is a pattern of the instance's IRI.
    pub property: String,
    pub incoming: bool,
    /// The hash of a value, if the feature is having that value for the property.
    pub value: Option<u64>,
    pub weight: f64,
    /// How many instances had the feature.
    pub holders: u64,
}

/// A [`Type`](crate::Type) as it is saved.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedType {
    /// The hash in the type's IRI.
    pub id: u64,
    /// The IRI, if the type is a stated class.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub class_iri: Option<String>,
    pub name: String,
    pub instances: u64,
    pub parents: Vec<u32>,
    pub class: Option<ClassMatch>,
    pub distinctive: Vec<String>,
}

impl SavedType {
    pub fn iri(&self) -> String {
        self.class_iri.clone().unwrap_or_else(|| type_iri(self.id))
    }
}

/// The instances that have exactly these types.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedTypeSet {
    pub types: Vec<u32>,
    pub instances: u64,
    pub components: Vec<SavedComponent>,
}

/// The fields of a [`Component`] (feature, weight, holders), which JSON holds as a short array.
#[derive(Clone, Copy, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(super) struct SavedComponent(u32, f32, f32);

impl SavedTypeSet {
    /// The sum of the instances' unit vectors, sorted by feature.
    pub fn vector(&self) -> &[Component] {
        bytemuck::cast_slice(&self.components)
    }
}

/// The IRI under which a feature is saved. The default method treats all of `rdf:_1`, `rdf:_2` and
/// so on as one property, which is saved as the first. Their values stay apart.
pub(super) fn saved_property(iri: &str, value: Option<u64>, scope: Scope) -> &str {
    let is_merged = scope == Scope::BothWays && value.is_none() && rdf::is_member(iri);
    if is_merged { rdf::FIRST_MEMBER } else { iri }
}

/// Whether the numbers are strictly ascending, and all below `end`.
fn are_ascending_below(numbers: impl Iterator<Item = u32>, end: usize) -> bool {
    numbers.map(|number| number as usize).chain([end]).is_sorted_by(|left, right| left < right)
}

impl Contents {
    /// The whole file, with the shapes that `deriver` gives.
    pub fn into_file(
        mut self,
        store: &Store,
        deriver: &ShapeDeriver<'_>,
        job_tolerance: Option<Tolerance>,
    ) -> Result<Vec<u8>> {
        let (header, lines) = saved_shapes::derive(store, deriver, job_tolerance)?;
        self.shapes = Some(header);
        self.to_bytes(lines.view().values())
    }

    fn to_bytes(&self, shape_lines: &[u8]) -> Result<Vec<u8>> {
        let compress = || {
            let mut out = BufWriter::new(zstd::Encoder::new(Vec::new(), ZSTD_LEVEL)?);
            serde_json::to_writer(&mut out, self)?;
            out.write_all(b"\n")?;
            out.write_all(shape_lines)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)?.finish()
        };
        let body =
            compress().map_err(|error| Error::Limit(format!("cannot save the types: {error}")))?;
        let header = Header {
            magic: MAGIC,
            version: VERSION.to_le_bytes(),
            inverted_version: (!VERSION).to_le_bytes(),
            checksum: xxh3_64(&body).to_le_bytes(),
        };
        Ok([bytemuck::bytes_of(&header), &body].concat())
    }

    /// Whether all positions are in range and all lists in order. A file that another program wrote
    /// may have a correct checksum and still fail this.
    fn is_consistent(&self) -> bool {
        let are_types =
            |types: &[u32]| are_ascending_below(types.iter().copied(), self.types.len());
        let is_valid_set = |set: &SavedTypeSet| {
            let features = set.vector().iter().map(|component| component.feature);
            set.instances > 0
                && are_types(&set.types)
                && are_ascending_below(features, self.features.len())
        };
        let mut seen_ids = foldhash::HashSet::default();
        self.type_sets.iter().all(is_valid_set)
            && self.exceptions.iter().all(|(_, types)| are_types(types))
            && self.exceptions.is_sorted_by_key(|&(hash, _)| hash)
            && self.types.iter().enumerate().all(|(number, saved_type)| {
                seen_ids.insert(saved_type.id)
                    && saved_type.parents.iter().all(|&parent| (parent as usize) < number)
            })
    }
}

/// A file that has been read and checked.
pub(super) struct File {
    pub contents: Contents,
    /// This tells the work directory which saved types were assigned.
    pub checksum: u64,
    /// The compressed lines. The shapes may be many, and are unpacked only when they are needed.
    body: Vec<u8>,
}

impl File {
    /// The lines of the shapes, each with the number of its type.
    pub fn shape_lines(&self) -> io::Result<impl Iterator<Item = io::Result<(usize, Vec<u8>)>>> {
        let mut lines = BufReader::new(zstd::Decoder::with_buffer(&self.body[..])?);
        lines.skip_until(b'\n')?;
        Ok(lines.split(b'\n').map(|line| {
            let line = line?;
            let property: SavedProperty = serde_json::from_slice(&line)?;
            Ok((property.type_number, line))
        }))
    }

    fn has_sound_shapes(&self) -> bool {
        let is_of_a_type = |line: io::Result<(usize, _)>| {
            line.is_ok_and(|(number, _)| number < self.contents.types.len())
        };
        self.shape_lines().is_ok_and(|mut lines| lines.all(is_of_a_type))
    }
}

/// Reads and checks a file. `path` is for messages.
pub(super) fn read(mut file: impl Read, path: &Path) -> Result<File> {
    let refuse = |message: &str| Error::input(&path.display().to_string(), message);
    let damaged = || refuse("the saved types are damaged; copy the file again, or save them anew");
    let mut head = Vec::new();
    let header_len = size_of::<Header>() as u64;
    file.by_ref().take(header_len).read_to_end(&mut head).map_err(Error::io("read", path))?;
    if !head.starts_with(&MAGIC) {
        return Err(refuse("it holds no saved types; `infer` writes them to a .statix output"));
    }
    let header: Header = bytemuck::try_pod_read_unaligned(&head).map_err(|_| damaged())?;
    let version = u32::from_le_bytes(header.version);
    if version != !u32::from_le_bytes(header.inverted_version) {
        return Err(damaged());
    }
    if !(1..=VERSION).contains(&version) {
        return Err(refuse(&format!(
            "its saved types have format {version}, and this release reads formats up to \
             {VERSION}; upgrade statix"
        )));
    }
    let mut body = Vec::new();
    file.read_to_end(&mut body).map_err(Error::io("read", path))?;
    let checksum = xxh3_64(&body);
    if checksum != u64::from_le_bytes(header.checksum) {
        return Err(damaged());
    }
    let json = BufReader::new(zstd::Decoder::with_buffer(&body[..]).map_err(|_| damaged())?);
    let contents = Contents::deserialize(&mut serde_json::Deserializer::from_reader(json));
    let contents = contents.ok().filter(Contents::is_consistent).ok_or_else(damaged)?;
    Some(File { contents, checksum, body }).filter(File::has_sound_shapes).ok_or_else(damaged)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &[u8] = include_bytes!("../../tests/data/types-v1.statix");

    fn parse(bytes: &[u8]) -> Result<Contents> {
        read(bytes, Path::new("types")).map(|file| file.contents)
    }

    #[test]
    fn no_cut_or_changed_byte_goes_unnoticed() {
        assert!(parse(FIXTURE).is_ok());
        for offset in 0..FIXTURE.len() {
            let mut changed = FIXTURE.to_vec();
            changed[offset] ^= 1 << (offset % 8);
            assert!(parse(&changed).is_err() && parse(&FIXTURE[..offset]).is_err(), "{offset}");
        }
    }

    #[test]
    fn numbers_that_lead_nowhere_are_refused() {
        let faults: [fn(&mut Contents); 4] = [
            |contents| contents.types[0].parents.push(0),
            |contents| contents.type_sets[0].types.push(9999),
            |contents| contents.features.clear(),
            |contents| contents.exceptions.push((u64::MAX, vec![9999])),
        ];
        for fault in faults {
            let mut contents = parse(FIXTURE).unwrap();
            assert!(parse(&contents.to_bytes(&[]).unwrap()).is_ok());
            fault(&mut contents);
            assert!(parse(&contents.to_bytes(&[]).unwrap()).is_err());
        }
    }
}
