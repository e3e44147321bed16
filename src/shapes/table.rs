//! The shapes of all types of a job, whether derived from its dump or read from a `.statix` file.
//!
//! There may be millions of property shapes, and several outputs read them. So they are derived
//! once, and kept in a mapped file as lines of JSON.

use super::derive::ShapeDeriver;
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
        Self::new(store, tolerance, type_sizes, |number| deriver.shapes(number, tolerance))
    }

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

    pub fn of_type(self, type_number: usize) -> Box<dyn Iterator<Item = PropertyShape> + 'a> {
        match self {
            Self::Exact(deriver) => Box::new(deriver.shapes(type_number, Tolerance(0.0))),
            Self::Table(table) => Box::new(table.with_offsets(type_number).map(|(_, shape)| shape)),
        }
    }
}
