pub mod saved_types;
pub mod work_directories;
