//! The `.html` output of `complete`: a static page without a script.
//!
//! It shows the totals, the precision and recall to expect, the classes that would be added with
//! examples, and the *suspects*: stated classes that the evidence contradicts. An added statement
//! is either *predicted* by the model, or *entailed* by another class and the subclass statements.

use super::escape::html_text;
use crate::complete::{BANDS, Completion, Example, Overview};
use crate::describe::DisplayNames;
use crate::error::Result;
use crate::report::Stats;
use crate::write::files::Writer;
use crate::write::terms;

const STYLE: &str =
    concat!(include_str!("../report/style.css"), include_str!("../report/completion.css"));
const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>statix: missing classes</title>"#;
/// A prediction is never shown as certain, even where rounding would make it so.
const MAX_SHOWN_CONFIDENCE: f32 = 0.999;

/// What the page shows.
pub(crate) struct CompletionPage<'a> {
    pub completion: &'a Completion<'a>,
    /// The classes and examples that were selected for the page.
    pub overview: &'a Overview,
    pub display_names: &'a DisplayNames<'a>,
}

impl CompletionPage<'_> {
    pub fn write(&self, stats: &Stats, out: &mut Writer) -> Result<()> {
        write_header(stats, out)?;
        write_failed_files(stats, out)?;
        write_checks(stats, out)?;
        self.write_added_classes(out)?;
        self.write_suspects(stats, out)
    }

    /// The name and the IRI of a class.
    fn class_html(&self, class: u32) -> String {
        let name = html_text(self.display_names.class(class));
        let iri = html_text(self.completion.dataset.vocabulary().class(class));
        format!("<b>{name}</b> <span class=iri>{iri}</span>")
    }

    fn write_added_classes(&self, out: &mut Writer) -> Result<()> {
        let statements_by_class = &self.completion.by_class;
        let added_classes = statements_by_class.iter().filter(|counts| **counts != [0, 0]).count();
        writeln!(
            out,
            "<section><h2>What would be added</h2><p class=hint>{} of {} classes, those with most \
             statements first. Open one for examples; a weight is what a fact adds to the \
             log-odds.",
            with_commas(self.overview.classes.len() as u64),
            with_commas(added_classes as u64)
        )?;
        out.put(
            "<div class=columns><span>class</span><span class=number>predicted</span>\
             <span class=number>entailed</span><span>confidence</span></div>\n",
        )?;
        for shown in &self.overview.classes {
            let [predicted, entailed] = statements_by_class[shown.class as usize].map(with_commas);
            write!(
                out,
                "<details><summary><span>{}</span><span class=number>{predicted}</span>\
                 <span class=number>{entailed}</span><span class=bands>",
                self.class_html(shown.class)
            )?;
            write_histogram(&shown.bands, out)?;
            out.put("</span></summary>\n")?;
            write_examples(&shown.examples, out)?;
            out.put("</details>\n")?;
        }
        Ok(())
    }

    fn write_suspects(&self, stats: &Stats, out: &mut Writer) -> Result<()> {
        writeln!(
            out,
            "</section><section><h2>Suspects</h2><p class=hint>{} of {} stated classes that the \
             evidence contradicts, the plainest first. <code>--suspects</code> lists them all.",
            self.overview.suspects.len(),
            with_commas(stats.suspects)
        )?;
        for (suspect, expected_class) in &self.overview.suspects {
            write!(
                out,
                "<details><summary><span>{}</span><span class=number><span class=badge>{:.3}\
                 </span></span><span style='grid-column:span 2'>not {}</span></summary>\
                 <div class=example><p>It is stated to be {}.",
                instance_html(suspect),
                suspect.confidence,
                html_text(self.display_names.class(suspect.class)),
                self.class_html(suspect.class)
            )?;
            let expects_a_class = *expected_class != u32::MAX;
            if expects_a_class {
                write!(out, "<p>It looks like {}.", self.class_html(*expected_class))?;
            }
            write_evidence(suspect, out)?;
            out.put("</div></details>\n")?;
        }
        out.put("</section>\n")
    }
}

fn write_header(stats: &Stats, out: &mut Writer) -> Result<()> {
    writeln!(
        out,
        "{HEAD}\n<style>\n{STYLE}</style>\n\
         <header><h1>Missing classes in this dump</h1><ul id=totals>"
    )?;
    let totals = [
        (stats.instances, "instances"),
        (stats.predicted, "predicted statements"),
        (stats.entailed, "entailed statements"),
        (stats.suspects, "suspects"),
    ];
    for (count, caption) in totals {
        writeln!(out, "<li><b>{}</b> {caption}", with_commas(count))?;
    }
    out.put("</ul></header>\n")
}

fn write_failed_files(stats: &Stats, out: &mut Writer) -> Result<()> {
    if stats.failed == 0 {
        return Ok(());
    }
    writeln!(
        out,
        "<section><h2>{} files were not read whole</h2>\
         <table><tr><th>file<th>why<th class=number>statements kept",
        with_commas(stats.failed)
    )?;
    for failure in &stats.failed_files {
        writeln!(
            out,
            "<tr><td>{}<td>{}<td class=number>{}",
            html_text(&failure.file),
            html_text(&failure.reason),
            with_commas(failure.triples_kept)
        )?;
    }
    out.put("</table></section>\n")
}

/// Writes the precision and recall that the model reached on held-out statements.
fn write_checks(stats: &Stats, out: &mut Writer) -> Result<()> {
    out.put("<section><h2>What to expect</h2>")?;
    if stats.checks.is_empty() {
        return out
            .put("<p>The dump states too few classes to hold any out for a check.</section>\n");
    }
    out.put(
        "<p class=hint>Some of the dump's own statements were hidden, and the model was asked for \
         them. A prediction that the dump lacks counts as wrong, even if it is true.\
         <table><tr><th>for<th class=number>at a confidence of<th class=number>precision\
         <th class=number>recall<th class=number>hidden statements\n",
    )?;
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    for check in &stats.checks {
        writeln!(
            out,
            "<tr><td>{}<td class=number>{}<td class=number>{}<td class=number>{}\
             <td class=number>{}",
            check.nodes,
            check.min_confidence,
            check.precision.map_or("–".to_owned(), percent),
            percent(check.recall),
            with_commas(check.held_out)
        )?;
    }
    out.put("</table></section>\n")
}

/// Writes a bar for each band of confidence. `bands` has the number of predictions in each.
fn write_histogram(bands: &[u64; BANDS], out: &mut Writer) -> Result<()> {
    let tallest = bands.iter().copied().fold(1, u64::max);
    for (band, &predictions) in bands.iter().enumerate() {
        let height = (100 * predictions).div_ceil(tallest);
        let count = with_commas(predictions);
        let lower_bound = band as f64 / BANDS as f64;
        write!(out, "<i style='height:{height}%' title='{count} from {lower_bound:.1}'></i>")?;
    }
    Ok(())
}

/// Writes the example predictions of one class.
fn write_examples(examples: &[Example], out: &mut Writer) -> Result<()> {
    if examples.is_empty() {
        out.put("<p class=example>All of these follow from the hierarchy of classes.")?;
    }
    for example in examples {
        write!(
            out,
            "<div class=example><p><span class=badge>{:.3}</span> {}",
            example.confidence.min(MAX_SHOWN_CONFIDENCE),
            instance_html(example)
        )?;
        write_evidence(example, out)?;
        out.put("</div>\n")?;
    }
    Ok(())
}

fn write_evidence(example: &Example, out: &mut Writer) -> Result<()> {
    out.put("<table>")?;
    for evidence in &example.evidence {
        let side = if evidence.weight > 0.0 { "for" } else { "against" };
        let fact = html_text(&evidence.fact);
        writeln!(out, "<tr><td class='number {side}'>{:+.2}<td>{fact}", evidence.weight)?;
    }
    out.put("</table>")
}

/// The label, if there is one, and the name of an example's instance.
fn instance_html(example: &Example) -> String {
    let label = example.label.as_ref().map(|label| format!("<b>{}</b> ", html_text(label)));
    let name = html_text(&terms::instance(example.name.borrow()));
    format!("{}<span class=iri>{name}</span>", label.unwrap_or_default())
}

/// A number as in `1,234,567`.
fn with_commas(number: u64) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}
