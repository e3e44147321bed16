//! Tests of the whole reader, by syntax. Most compare it with a reference parser of Oxigraph's.

mod hdt;
mod json_ld;
mod lines;
mod support;
pub(super) mod turtle;
mod w3c;
mod xml;
