pub mod packing;
pub mod sandbox;
pub mod shapes;
