//! The `.html` output: one offline page. The data goes in as JSON, a line for each type, and the
//! page's script puts it on the screen as text, never as markup.

use super::{Findings, Writer, json};
use crate::error::Result;
use crate::report::Stats;

const PAGE: &str = include_str!("report/page.html");
const STYLE: &str = include_str!("report/style.css");
const SCRIPT: &str = concat!(
    include_str!("report/elements.js"),
    include_str!("report/map.js"),
    include_str!("report/diagram.js"),
    include_str!("report/detail.js"),
    include_str!("report/report.js")
);
/// The page lists about this many properties in all, and at least a few for each type.
const MOST_PROPERTIES: usize = 150_000;

/// JSON that cannot end its script element.
fn embedded(json: &str) -> String {
    json.replace('<', "\\u003c")
}

pub(crate) fn write(
    findings: &Findings<'_>,
    extras: json::Extras<'_>,
    stats: &Stats,
    out: &mut Writer,
) -> Result<()> {
    writeln!(out, "{}", PAGE.replace("/* style */", STYLE))?;
    writeln!(
        out,
        "<script type=\"application/json\" id=\"stats\">{}</script>",
        embedded(&json::to_text(stats)?)
    )?;
    out.put("<script type=\"application/x-ndjson\" id=\"types\">\n")?;
    let most = (MOST_PROPERTIES / findings.named.len().max(1)).clamp(12, 200);
    out.entries(findings.named.len(), |number, piece| {
        json::of_type(findings, extras, number, most, &mut |part| piece.put(embedded(part)))?;
        piece.put("\n")
    })?;
    writeln!(out, "</script>\n<script>\n{SCRIPT}</script>")
}
