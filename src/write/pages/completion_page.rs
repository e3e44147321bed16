//! The `.html` output of `complete`: one offline page without a script.

use super::{Style, Writer, put_instance};
use crate::bidi;
use crate::complete::{BANDS, Completion, Example, Overview};
use crate::describe::Words;
use crate::error::Result;
use crate::report::Stats;

const STYLE: &str =
    concat!(include_str!("../report/style.css"), include_str!("../report/completion.css"));
const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>statix: missing classes</title>"#;

/// Text from the data, as text.
fn text(text: &str) -> String {
    let text =
        bidi::made_visible(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(char::is_control, "\u{fffd}")
}

fn count(count: u64) -> String {
    let digits = count.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

fn class((found, words): (&Completion<'_>, &Words<'_>), class: u32) -> String {
    let iri = found.dataset.vocabulary().class(class);
    format!("<b>{}</b> <span class=iri>{}</span>", text(words.class(class)), text(iri))
}

fn name(example: &Example) -> String {
    let mut name = Vec::new();
    put_instance(&mut name, example.name.borrow(), Style::Table);
    let label = example.label.as_ref().map(|label| format!("<b>{}</b> ", text(label)));
    format!(
        "{}<span class=iri>{}</span>",
        label.unwrap_or_default(),
        text(&String::from_utf8_lossy(&name))
    )
}

fn evidence(example: &Example, out: &mut Writer) -> Result<()> {
    out.put("<table>")?;
    for own in &example.evidence {
        let side = if own.weight > 0.0 { "for" } else { "against" };
        writeln!(out, "<tr><td class='number {side}'>{:+.2}<td>{}", own.weight, text(&own.fact))?;
    }
    out.put("</table>")
}

fn failures(stats: &Stats, out: &mut Writer) -> Result<()> {
    if stats.failed == 0 {
        return Ok(());
    }
    writeln!(
        out,
        "<section><h2>{} files were not read whole</h2><table><tr><th>file<th>why<th class=number>statements kept",
        count(stats.failed)
    )?;
    for own in &stats.failed_files {
        writeln!(
            out,
            "<tr><td>{}<td>{}<td class=number>{}",
            text(&own.file),
            text(&own.reason),
            count(own.triples_kept)
        )?;
    }
    out.put("</table></section>\n")
}

fn checks(stats: &Stats, out: &mut Writer) -> Result<()> {
    out.put("<section><h2>What to expect</h2>")?;
    if stats.checks.is_empty() {
        return out
            .put("<p>The dump states too few classes to hold any out for a check.</section>\n");
    }
    out.put("<p class=hint>Some of the dump's own statements were hidden, and the model was asked for them. A prediction that the dump lacks counts as wrong, even if it is true.<table><tr><th>for<th class=number>at a confidence of<th class=number>precision<th class=number>recall<th class=number>hidden statements\n")?;
    for check in &stats.checks {
        let precision =
            check.precision.map_or("–".to_owned(), |own| format!("{:.1}%", 100.0 * own));
        writeln!(
            out,
            "<tr><td>{}<td class=number>{}<td class=number>{precision}<td class=number>{:.1}%<td class=number>{}",
            check.nodes,
            check.min_confidence,
            100.0 * check.recall,
            count(check.held_out)
        )?;
    }
    out.put("</table></section>\n")
}

pub(crate) fn write(
    (found, words): (&Completion<'_>, &Words<'_>),
    overview: &Overview,
    stats: &Stats,
    out: &mut Writer,
) -> Result<()> {
    writeln!(
        out,
        "{HEAD}\n<style>\n{STYLE}</style>\n<header><h1>Missing classes in this dump</h1><ul id=totals>"
    )?;
    let totals = [
        (stats.instances, "instances"),
        (stats.predicted, "predicted statements"),
        (stats.entailed, "entailed statements"),
        (stats.suspects, "suspects"),
    ];
    totals
        .iter()
        .try_for_each(|&(number, what)| writeln!(out, "<li><b>{}</b> {what}", count(number)))?;
    out.put("</ul></header>\n")?;
    failures(stats, out)?;
    checks(stats, out)?;

    let classes = found.by_class.iter().filter(|own| **own != [0, 0]).count();
    writeln!(
        out,
        "<section><h2>What would be added</h2><p class=hint>{} of {} classes, those with most statements first. Open one for examples; a weight is what a fact adds to the log-odds.",
        count(overview.classes.len() as u64),
        count(classes as u64)
    )?;
    out.put("<div class=columns><span>class</span><span class=number>predicted</span><span class=number>entailed</span><span>confidence</span></div>\n")?;
    for own in &overview.classes {
        let [predicted, entailed] = found.by_class[own.class as usize].map(count);
        write!(
            out,
            "<details><summary><span>{}</span><span class=number>{predicted}</span><span class=number>{entailed}</span><span class=bands>",
            class((found, words), own.class)
        )?;
        let most = own.bands.iter().fold(1, |most, &band| band.max(most));
        for (at, &band) in own.bands.iter().enumerate() {
            let (height, from) = ((100 * band).div_ceil(most), at as f64 / BANDS as f64);
            write!(out, "<i style='height:{height}%' title='{} from {from:.1}'></i>", count(band))?;
        }
        out.put("</span></summary>\n")?;
        if own.examples.is_empty() {
            out.put("<p class=example>All of these follow from the hierarchy of classes.")?;
        }
        for example in &own.examples {
            write!(
                out,
                "<div class=example><p><span class=badge>{:.3}</span> {}",
                example.confidence.min(0.999),
                name(example)
            )?;
            evidence(example, out).and_then(|()| out.put("</div>\n"))?;
        }
        out.put("</details>\n")?;
    }

    writeln!(
        out,
        "</section><section><h2>Suspects</h2><p class=hint>{} of {} stated classes that the evidence contradicts, the plainest first. <code>--suspects</code> lists them all.",
        overview.suspects.len(),
        count(stats.suspects)
    )?;
    for (example, expected) in &overview.suspects {
        let stated = words.class(example.class);
        write!(
            out,
            "<details><summary><span>{}</span><span class=number><span class=badge>{:.3}</span></span><span style='grid-column:span 2'>not {}</span></summary><div class=example><p>It is stated to be {}.",
            name(example),
            example.confidence,
            text(stated),
            class((found, words), example.class)
        )?;
        if *expected != u32::MAX {
            write!(out, "<p>It looks like {}.", class((found, words), *expected))?;
        }
        evidence(example, out).and_then(|()| out.put("</div></details>\n"))?;
    }
    out.put("</section>\n")
}
