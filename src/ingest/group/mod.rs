//! The reduce phase: gathers the [records](super::runs::record) (encoded statements) of each
//! subject into one row of the [instance table](super::shards::shard), and drops repeated
//! statements. It also sends each link and value on to the [join](super::join).

mod grouper;
mod kept_values;
mod node_facts;
mod row_writer;

pub(super) use grouper::group_shards;
