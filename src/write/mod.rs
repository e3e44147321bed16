//! Results to files, streamed by joining the instance table to what is known of each profile.

#[path = "formats/clusters.rs"]
pub(crate) mod clusters;
#[path = "pages/completion_page.rs"]
pub(crate) mod completion_page;
#[path = "files/destination.rs"]
mod destination;
mod findings;
#[path = "formats/hints.rs"]
pub(crate) mod hints;
#[path = "pages/types_page.rs"]
pub(crate) mod html;
#[path = "files/per_instance.rs"]
mod join;
#[path = "formats/json.rs"]
pub(crate) mod json;
#[path = "formats/network.rs"]
pub(crate) mod network;
#[path = "files/output.rs"]
mod output;
#[path = "pages/page_data.rs"]
mod page_data;
#[path = "schema/document.rs"]
pub(crate) mod schema;
#[path = "schema/shacl.rs"]
mod shapes;
#[path = "formats/statements.rs"]
pub(crate) mod statements;
#[path = "schema/targeting.rs"]
mod targeting;
mod terms;
#[path = "files/writer.rs"]
mod writer;

pub(crate) use destination::{Destination, Destinations};
pub(crate) use findings::Findings;
use join::each_instance;
pub use output::{Content, Output};
pub(crate) use terms::{Style, put_instance, put_triple};
use writer::Piece;
pub(crate) use writer::Writer;
