//! The document type declaration, `<!DOCTYPE ... [ ... ]>`, with the entities and the default
//! attributes that it declares.

pub(super) mod attribute_lists;
pub(super) mod doctype;
pub(super) mod entities;
