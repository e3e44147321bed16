//! The files that outlive a job: saved types, and the work directories of earlier releases.

mod saved_types;
mod work_directories;
