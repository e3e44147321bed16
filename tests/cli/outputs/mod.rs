pub mod formats;
pub mod links;
pub mod names;
