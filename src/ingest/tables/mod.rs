//! What the later stages read of an ingested dump. All of it is opened from a
//! [`Dataset`](dataset::Dataset).
//!
//! An instance (a subject) has two numbers. Its *node* follows the order of the keys (hashes), in
//! which everything is stored. Its *id* follows the order of first appearance in the input, in
//! which results are written.
//!
//! | module | gives | looked up by |
//! |---|---|---|
//! | [`profiles`] | the set of properties and classes of each instance | node |
//! | [`split_profiles`] | the same, told further apart by values or by added classes | node |
//! | [`attributes`] | the values that an instance shares with many others | node |
//! | [`node_table`] | the key, label and description of each instance | node |
//! | [`instance_table`] | every instance with its IRI, in one sequential pass | id |
//! | [`instance_names`] | the IRIs of some chosen instances, in any order | node |
//! | [`object_texts`] | the text of IRIs and literals that are objects | key |
//! | [`object_only_iris`] | the IRIs that are never a subject, with their ids in the graph | key |

pub(super) mod attributes;
pub(super) mod dataset;
pub(super) mod held_properties;
pub(super) mod instance_name;
pub(super) mod instance_names;
pub(super) mod instance_table;
pub(super) mod node_table;
pub(super) mod object_only_iris;
pub(super) mod object_texts;
pub(super) mod profiles;
pub(super) mod repeated_values;
pub(super) mod split_profiles;
pub(super) mod statement_log;
pub(super) mod value_counts;
