pub(super) mod parse;
pub(super) mod scan;
pub(super) mod single_line;

pub(super) use parse::parse;
