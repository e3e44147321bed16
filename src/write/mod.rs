//! Results to files, streamed by joining the instance table to what is known of each profile.

pub(crate) mod clusters;
pub(crate) mod completion_page;
mod destination;
mod findings;
pub(crate) mod hints;
pub(crate) mod html;
mod join;
pub(crate) mod json;
pub(crate) mod network;
mod output;
mod page_data;
pub(crate) mod schema;
mod shapes;
pub(crate) mod statements;
mod targeting;
mod terms;
mod writer;

pub(crate) use destination::{Destination, Destinations};
pub(crate) use findings::Findings;
use join::each_instance;
pub use output::{Content, Output};
pub(crate) use terms::{Style, put_instance, put_triple};
use writer::Piece;
pub(crate) use writer::Writer;
