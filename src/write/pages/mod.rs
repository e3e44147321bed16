//! The `.html` outputs. Each is one file that works offline, with the styles and scripts of the
//! folder `../report/` compiled in.

pub(crate) mod completion_page;
mod constraint_data;
mod escape;
mod page_data;
mod type_details;
pub(crate) mod types_page;
