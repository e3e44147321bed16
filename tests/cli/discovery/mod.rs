pub mod selection;
pub mod stated;
pub mod types;
pub mod values;
