//! Reading input: every syntax, compression and archive, and every kind of damage to them.

mod bad_input;
mod hdt;
mod json_ld;
mod nested_members;
mod published_files;
mod samples;
mod splits;
mod syntaxes;
mod wikidata;
mod xml;
