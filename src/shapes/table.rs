//! The shapes of all types of a job, whether derived from its dump or read from a `.statix` file.
//!
//! There may be millions of property shapes, and several outputs read them. So they are derived
//! once, and kept in a mapped file as lines of JSON.
//!
//! A shape has the number of its type. The number after the last type is that of the
//! [dump-wide shape](super::dump_wide), whose "type" is all instances.

use super::derive::ShapeDeriver;
use super::dump_wide::dump_wide_shape;
use super::model::PropertyShape;
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::store::{Array, Rows, Store};

pub(crate) struct ShapeTable {
    pub tolerance: Tolerance,
    /// For each type, a line for each property shape.
    lines: Rows<u8>,
    /// For each type, its instances in the dump that the shapes were derived from.
    type_sizes: Array<u64>,
}

impl ShapeTable {
    pub fn derive(store: &Store, deriver: &ShapeDeriver<'_>, tolerance: Tolerance) -> Result<Self> {
        let type_count = deriver.inputs.typed.type_count();
        let type_sizes =
            Array::build(store, type_count, |number| deriver.inputs.type_size(number))?;
        let mut table =
            Self::new(store, tolerance, type_sizes, |number| deriver.shapes(number, tolerance))?;
        let instances = deriver.inputs.typed.dataset.profiles.instances;
        table.push_dump_wide(&dump_wide_shape(deriver, tolerance)?, instances)?;
        Ok(table)
    }

    /// The shapes of the types. [`Self::push_dump_wide`] completes the table.
    pub fn new<I: Iterator<Item = PropertyShape>>(
        store: &Store,
        tolerance: Tolerance,
        type_sizes: Array<u64>,
        shapes_of_type: impl Fn(usize) -> I + Sync,
    ) -> Result<Self> {
        let lines = Rows::from_fn(store, type_sizes.len(), 1, |type_number, out| {
            for shape in shapes_of_type(type_number) {
                put_json_line(out, &shape);
            }
        })?;
        Ok(Self { tolerance, lines, type_sizes })
    }

    /// Adds the dump-wide shape, which was derived from so many `instances`.
    pub fn push_dump_wide(&mut self, properties: &[PropertyShape], instances: u64) -> Result<()> {
        let mut lines = Vec::new();
        for property in properties {
            put_json_line(&mut lines, property);
        }
        self.lines.push(&lines)?;
        self.type_sizes.push(instances)
    }

    /// The number of shapes, the dump-wide one included.
    pub fn len(&self) -> usize {
        self.type_sizes.len()
    }

    pub fn type_size(&self, type_number: usize) -> u64 {
        self.type_sizes[type_number]
    }

    /// The property shapes of a type, each with the offset by which [`Self::at`] finds it again.
    pub fn with_offsets(&self, type_number: usize) -> impl Iterator<Item = (u64, PropertyShape)> {
        let mut next_offset = self.lines.view().range(type_number).start as u64;
        let lines = self.lines.view().row(type_number).split_inclusive(|&byte| byte == b'\n');
        lines.filter_map(move |line| {
            let offset = next_offset;
            next_offset += line.len() as u64;
            Some((offset, serde_json::from_slice(line).ok()?))
        })
    }

    pub fn at(&self, offset: u64) -> Option<PropertyShape> {
        let text = &self.lines.view().values()[offset as usize..];
        serde_json::from_slice(&text[..memchr::memchr(b'\n', text)?]).ok()
    }
}

pub(crate) fn put_json_line(out: &mut Vec<u8>, value: &impl serde::Serialize) {
    // Writing plain structs to a vector cannot fail.
    let _ = serde_json::to_writer(&mut *out, value);
    out.push(b'\n');
}

/// Where a writer gets its shapes.
#[derive(Clone, Copy)]
pub(crate) enum Shapes<'a> {
    /// Without a tolerance, shapes are cheap to derive as they are written.
    Exact(&'a ShapeDeriver<'a>),
    Table(&'a ShapeTable),
}

impl<'a> Shapes<'a> {
    pub fn tolerance(self) -> Tolerance {
        match self {
            Self::Exact(_) => Tolerance(0.0),
            Self::Table(table) => table.tolerance,
        }
    }

    /// The instances that a type's shape was derived from.
    pub fn type_size(self, type_number: usize) -> u64 {
        match self {
            Self::Exact(deriver) => deriver.inputs.type_size(type_number),
            Self::Table(table) => table.type_size(type_number),
        }
    }

    /// The number of the dump-wide shape, if that has any property.
    pub fn dump_wide(self) -> Option<usize> {
        let Self::Table(table) = self else { return None };
        Some(table.len() - 1).filter(|&number| !table.lines.view().row(number).is_empty())
    }

    pub fn of_type(self, type_number: usize) -> Box<dyn Iterator<Item = PropertyShape> + 'a> {
        match self {
            Self::Exact(deriver) => Box::new(deriver.shapes(type_number, Tolerance(0.0))),
            Self::Table(table) => Box::new(table.with_offsets(type_number).map(|(_, shape)| shape)),
        }
    }
}
