//! The `.html` output of `infer` and `assign`: an interactive report of the types.
//!
//! The page is a fixed template, the data as JSON, and a script that draws it. The script puts the
//! data on the screen as text, never as markup.

use super::constraint_data::{self, CONSTRAINT_BYTES};
use super::escape::script_json;
use super::page_data;
use crate::error::Result;
use crate::report::Stats;
use crate::write::files::Writer;
use crate::write::findings::IllustratedFindings;

const TEMPLATE: &str = include_str!("../report/page.html");
const STYLE: &str = include_str!("../report/style.css");
const SCRIPT: &str = concat!(
    include_str!("../report/elements.js"),
    include_str!("../report/data.js"),
    include_str!("../report/map.js"),
    include_str!("../report/diagram.js"),
    include_str!("../report/violations.js"),
    include_str!("../report/detail.js"),
    include_str!("../report/report.js")
);
/// The budget for the data, which keeps the whole page under 20 MB.
const DATA_BYTES: usize = 16_000_000;

pub(crate) fn write(
    illustrated: IllustratedFindings<'_>,
    stats: &Stats,
    out: &mut Writer,
) -> Result<()> {
    writeln!(out, "{}", TEMPLATE.replace("/* style */", STYLE))?;
    let stats = script_json(stats)?;
    writeln!(out, "<script type=\"application/json\" id=\"stats\">{stats}</script>")?;
    out.put("<script type=\"text/plain\" id=\"data\">\n")?;
    let mut free_bytes = DATA_BYTES.saturating_sub(stats.len());
    if let Some(constraints_of) = illustrated.constraints {
        constraint_data::write(illustrated.findings.named_types, constraints_of, out)?;
        free_bytes = free_bytes.saturating_sub(CONSTRAINT_BYTES);
    }
    page_data::write(illustrated, free_bytes, out)?;
    writeln!(out, "</script>\n<script>\n{SCRIPT}</script>")
}
