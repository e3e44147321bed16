//! The `.html` output: one offline page. The data goes in as JSON, and the page's script puts it on
//! the screen as text, never as markup.

use serde::Serialize;

use super::page_data::PageData;
use super::{Findings, Writer, json};
use crate::bidi;
use crate::error::Result;
use crate::report::Stats;

const PAGE: &str = include_str!("../report/page.html");
const STYLE: &str = include_str!("../report/style.css");
const SCRIPT: &str = concat!(
    include_str!("../report/elements.js"),
    include_str!("../report/data.js"),
    include_str!("../report/map.js"),
    include_str!("../report/diagram.js"),
    include_str!("../report/detail.js"),
    include_str!("../report/report.js")
);
/// What the data may take. With the rest of the page, that is under 20 MB.
const DATA_BYTES: usize = 16_000_000;

/// A value as JSON that cannot end its script element, or reorder the page's text.
pub(super) fn embedded(value: &impl Serialize) -> Result<String> {
    Ok(bidi::made_visible(&json::serialize(value)?).replace('<', "\\u003c"))
}

pub(crate) fn write(
    findings: &Findings<'_>,
    extras: json::Extras<'_>,
    stats: &Stats,
    out: &mut Writer,
) -> Result<()> {
    writeln!(out, "{}", PAGE.replace("/* style */", STYLE))?;
    let stats = embedded(stats)?;
    writeln!(out, "<script type=\"application/json\" id=\"stats\">{stats}</script>")?;
    out.put("<script type=\"text/plain\" id=\"data\">\n")?;
    PageData::new(findings, extras).write(DATA_BYTES.saturating_sub(stats.len()), out)?;
    writeln!(out, "</script>\n<script>\n{SCRIPT}</script>")
}
