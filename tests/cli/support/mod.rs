//! What the tests share: a folder to run the program in, builders of inputs, and result parsers.

mod dumps;
mod packing;
mod results;
mod sandbox;
pub mod shapes;

pub use dumps::{
    TYPE, generated, halves_by_subject, link, people_and_cities, shared_data, things, triples,
};
pub use packing::{compressed, flip_bits, gzip, tar, zip};
pub use results::{array, clusters, entry, line_set, string, table_rows};
pub use sandbox::Sandbox;
