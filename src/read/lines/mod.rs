//! N-Triples and N-Quads, which have one statement on each line.
//!
//! As any line can be parsed alone, a plain file needs no thread that cuts it: each thread reads a
//! byte range. A stream is cut at line ends.

pub(super) mod byte_range;
pub(super) mod cut;
mod marks;
mod parse;
pub(super) mod scan;
pub(super) mod single_line;
pub(super) mod usual;

pub(super) use parse::parse;
