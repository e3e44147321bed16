pub(super) mod class_graph;
pub(super) mod hierarchy;
pub(super) mod superclass_iris;
