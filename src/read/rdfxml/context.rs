//! What the parser of a block of RDF/XML must know of the document before that block.
//!
//! A *block* is a part of a document that is parsed by itself, and it may start deep within the
//! tree of elements. Its parser reads the open start tags again, which restores the namespaces, the
//! subject and so on, and takes over the counts that are here.

use std::sync::Arc;

use super::dtd::doctype::DocumentType;

#[derive(Clone, Default)]
pub(in crate::read) struct Context {
    pub(super) doctype: Arc<DocumentType>,
    /// The elements that are open at the start of the block, from the root down.
    pub(super) open_elements: Vec<OpenElement>,
    /// The number of start tags before the block.
    pub(super) elements_before: u64,
    /// Whether a root that is not `rdf:RDF` only wraps the RDF, and is not a node itself.
    pub(super) is_enveloped: bool,
}

#[derive(Clone)]
pub(super) struct OpenElement {
    pub start_tag: Arc<[u8]>,
    pub counts: ElementCounts,
}

/// Elements are numbered from 1 in the order of their start tags.
#[derive(Clone, Copy, Default)]
pub(super) struct ElementCounts {
    /// The number of the element itself.
    pub number: u64,
    /// The number of its latest child, or 0.
    pub last_child: u64,
    /// How many `rdf:li` children it has had, which stand for `rdf:_1`, `rdf:_2` and so on.
    pub list_items: u64,
}

impl ElementCounts {
    /// The counts of an element that has had no children.
    pub fn new(number: u64) -> Self {
        Self { number, ..Self::default() }
    }
}
