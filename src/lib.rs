#![allow(dead_code, unused_imports)]
mod error;
mod ingest;
mod job;
mod options;
mod rdf;
mod read;
mod runtime;
mod store;
mod units;
pub use options::Format;
