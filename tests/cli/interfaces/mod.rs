pub mod compat;
pub mod library;
