//! The map phase: each thread encodes the statements that it parses, and writes them as
//! [runs](super::runs).
//!
//! The parsers call a [`Collector`](collector::Collector) for every statement, so this is the
//! hottest code of the program. That path is inlined, and reuses its buffers.

mod block_report;
pub(super) mod collector;
mod dictionary;
mod fact_encoder;
mod labels;
mod literal;
mod meaning;
mod objects;
mod run_writer;
pub(super) mod shared_state;
mod subject;
mod value_sampler;
