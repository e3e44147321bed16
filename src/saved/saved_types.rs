//! The public handle to an opened `.statix` file, and the options and names that follow from it.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::file::{self, File, SavedType};
use super::saved_shapes::SavedProperty;
use crate::error::{Error, Result};
use crate::options::{Method, Options, PinnedValues};
use crate::report::Type;
use crate::select::{TypeRecord, Types, type_iri};
use crate::shapes::{DEFAULT_TOLERANCE, ShapeInputs, ShapeTable, Tolerance};
use crate::store::{Array, Rows, Store};

/// The types that [`infer`](crate::infer) has written to a `.statix` file, for
/// [`assign`](crate::assign) to give to other data.
#[derive(Clone)]
pub struct SavedTypes {
    pub(super) file: Arc<File>,
}

impl SavedTypes {
    /// Reads a file, and checks it. [`assign`](crate::assign) has an example.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(Error::io("read", path))?;
        Ok(Self { file: file::read(file, path)?.into() })
    }

    /// Changes `options` so that new data is read in the same way as the saved dump was.
    /// [`assign`](crate::assign) does so by itself, but the steps of a cluster job need this call.
    /// A type or subclass predicate that differs from the default is left as it is.
    pub fn apply_to(&self, options: &mut Options) {
        let saved = &self.file.contents;
        let defaults = Options::default();
        if options.type_predicate == defaults.type_predicate {
            options.type_predicate.clone_from(&saved.type_predicate);
        }
        if options.subclass_predicate == defaults.subclass_predicate {
            options.subclass_predicate.clone_from(&saved.subclass_predicate);
        }
        options.direct_claims |= saved.direct_claims;
        options.method = match (saved.are_stated, saved.both_ways) {
            (true, _) => Method::Stated,
            (false, true) => Method::Auto,
            (false, false) => Method::Paper,
        };
        options.values = saved.features.iter().any(|feature| feature.value.is_some());
        options.pinned_values = self.pinned_values();
        options.similarity = defaults.similarity;
        options.resolution = defaults.resolution;
        options.hints = None;
        options.sample = None;
    }

    /// The values of saved features and shapes, which ingest must keep however rare they are in the
    /// new data. Patterns of IRIs are left out, as ingest keeps all of those anyway.
    fn pinned_values(&self) -> PinnedValues {
        let shapes = self.file.contents.shapes.as_ref();
        let mut pinned = shapes.map(|shapes| shapes.listed_values.clone()).unwrap_or_default();
        for feature in &self.file.contents.features {
            if let Some(hash) = feature.value.filter(|_| !feature.property.is_empty()) {
                pinned.entry(feature.property.clone()).or_default().push(hash);
            }
        }
        for hashes in pinned.values_mut() {
            hashes.sort_unstable();
            hashes.dedup();
        }
        pinned
    }

    /// The tolerance of the saved shapes to check with: the largest that is not above the `wanted` one.
    /// That is by default the one that they were saved with. It fails if the file has no shapes.
    pub(crate) fn shape_tolerance(&self, wanted: Option<f64>) -> Result<Tolerance> {
        let Some(header) = &self.file.contents.shapes else {
            let message = "the saved types have no shapes, as their file has format 1; \
                           save them again with `statix infer`";
            return Err(Error::Usage(message.into()));
        };
        let wanted = wanted.or(header.job_tolerance).unwrap_or(DEFAULT_TOLERANCE);
        let within = header.tolerances.iter().copied().rfind(|&saved| saved <= wanted);
        Ok(Tolerance(within.unwrap_or_default()))
    }

    /// The saved shapes of the types that new data has. A class that is new gets an empty shape.
    pub(crate) fn shapes(
        &self,
        store: &Store,
        inputs: ShapeInputs<'_>,
        tolerance: Tolerance,
    ) -> Result<ShapeTable> {
        let saved_types = &self.file.contents.types;
        let unpack_error = |error| Error::Limit(format!("cannot unpack the saved shapes: {error}"));
        let mut lines = Rows::new(store)?;
        let mut type_of_line = Array::new(store)?;
        for line in self.file.shape_lines().map_err(unpack_error)? {
            let (saved_number, text) = line.map_err(unpack_error)?;
            lines.push(&text)?;
            type_of_line.push(saved_number as u64)?;
        }
        let lines_of_type = Rows::group(store, saved_types.len(), type_of_line.len(), |line| {
            [(type_of_line[line] as usize, line as u64)]
        })?;
        let saved_numbers: HashMap<String, usize> =
            saved_types.iter().map(SavedType::iri).zip(0..).collect();
        let saved_number =
            |number: usize| saved_numbers.get(&inputs.type_iri(number as u32)).copied();
        let size_of = |number| saved_number(number).map_or(0, |saved| saved_types[saved].instances);
        let sizes = Array::build(store, inputs.typed.type_count(), size_of)?;
        let lines = lines.view();
        let mut table = ShapeTable::new(store, tolerance, sizes, |number| {
            let size = size_of(number);
            let of_type =
                saved_number(number).map_or(&[][..], |saved| lines_of_type.view().row(saved));
            of_type.iter().filter_map(move |&line| {
                let property: SavedProperty =
                    serde_json::from_slice(lines.row(line as usize)).ok()?;
                property.at(tolerance, size)
            })
        })?;
        let header = self.file.contents.shapes.as_ref();
        let dump_wide = header.map_or(&[][..], |header| header.dump_wide_at(tolerance));
        table.push_dump_wide(dump_wide, self.file.contents.instances)?;
        Ok(table)
    }

    /// Describes assigned types with their saved names and classes, and their sizes in the new
    /// data.
    pub(crate) fn name_types(&self, assigned: &Types) -> Vec<Type> {
        let saved_by_id: HashMap<u64, &SavedType> =
            self.file.contents.types.iter().map(|saved| (saved.id, saved)).collect();
        let describe = |assigned_type: &TypeRecord| {
            let saved = saved_by_id[&assigned_type.id];
            Type {
                iri: type_iri(assigned_type.id),
                name: saved.name.clone(),
                instances: assigned_type.instances,
                parents: assigned_type.parents.iter().map(|&parent| parent as usize).collect(),
                class: saved.class.clone(),
                distinctive: saved.distinctive.clone(),
            }
        };
        assigned.list.iter().map(describe).collect()
    }
}

impl std::fmt::Debug for SavedTypes {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("SavedTypes")
            .field("types", &self.file.contents.types.len())
            .finish_non_exhaustive()
    }
}
