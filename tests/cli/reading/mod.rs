pub mod hdt;
pub mod nested_members;
pub mod published_files;
pub mod splits;
pub mod syntaxes;
pub mod wikidata;
pub mod xml;
