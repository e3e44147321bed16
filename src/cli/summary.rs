//! Results as text for the terminal.

use std::cmp::Reverse;
use std::fmt::Write;

use indicatif::HumanCount;
use statix::{
    Change, Check, ClassExplanation, Drift, Explanation, MatchSource, NewProperty, Report, Scores,
    Stats, Type, TypeDrift,
};

const MOST_ROWS: usize = 40;
/// In a table that cannot show all types, this is the deepest level of subtypes. No row is indented more.
const DEEPEST_LEVEL: usize = 4;
const MOST_CHANGES: usize = 20;
const MOST_REASONS: usize = 12;
const NAME_WIDTH: usize = 48;

/// Text from the data, with nothing in it that a terminal would act on.
pub fn printable(text: &str) -> String {
    // After the controls come line separators and the controls of bidirectional text.
    let is_active = |character: char| {
        character.is_control()
            || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(is_active, "\u{fffd}")
}

/// A name to follow an IRI, unless the IRI ends in it.
fn aside(iri: &str, name: &str) -> String {
    let bare = name.rsplit(':').next().unwrap_or(name).trim_end_matches('>');
    if iri.ends_with(bare) { String::new() } else { format!("  {}", printable(name)) }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

fn headline(stats: &Stats) -> String {
    let counts =
        [(stats.triples, "triple"), (stats.instances, "instance"), (stats.signatures, "signature")];
    let mut text = counts.map(|(count, noun)| counted(count, noun)).join(", ");
    if stats.skipped > 0 {
        let _ = write!(text, " ({} skipped)", counted(stats.skipped, "line"));
    }
    text
}

fn class(own: &Type) -> String {
    let Some(class) = &own.class else { return "new".to_owned() };
    let borrowed = if class.source == MatchSource::Stated { "" } else { " borrowed" };
    format!("P {:.2} R {:.2}{borrowed}", class.precision, class.recall)
}

pub fn types(report: &Report) -> String {
    let drift = report.stats.drift.as_ref().map(|drift| changes(drift, &report.stats));
    let without_properties = match report.stats.without_properties {
        0 => String::new(),
        count => format!("\nInstances without any property, in no type: {}\n", HumanCount(count)),
    };
    type_table(report) + &without_properties + &drift.unwrap_or_default()
}

/// Among thousands of types most shares are far below 1%, and need more digits.
fn short_percent(percent: f64) -> String {
    let decimals = if percent > 0.0 && percent < 0.1 { 4 } else { 1 };
    format!("{percent:.decimals$}")
}

fn changes(drift: &Drift, stats: &Stats) -> String {
    let misfits = stats.untyped - stats.without_properties;
    let mut text = format!("\nInstances that fit no type: {}\n", HumanCount(misfits));
    if drift.types.is_empty() && drift.new_properties.is_empty() {
        text.push_str("No drift: the types keep their shares, and no property is new.\n");
    }
    let mut list = |head: &str, rows: &mut dyn ExactSizeIterator<Item = String>| {
        if rows.len() > 0 {
            let _ = writeln!(text, "\n{head}");
        }
        rows.take(MOST_CHANGES).for_each(|row| _ = writeln!(text, "{}", printable(&row)));
        if rows.len() > 0 {
            let _ = writeln!(text, "{:>11}  and {} more; --stats lists them", "", rows.len());
        }
    };
    let percent = |part: u64, whole: u64| 100.0 * part as f64 / whole.max(1) as f64;
    let row = |drifted: &TypeDrift| {
        let change = match drifted.change {
            Change::Grew => "grew",
            Change::Shrank => "shrank",
            _ => "vanished",
        };
        let (before, now) = (
            percent(drifted.saved_instances, drift.saved_instances),
            percent(drifted.instances, stats.instances),
        );
        format!(
            "{change:>11} {:>6}% {:>6}%  {}",
            short_percent(before),
            short_percent(now),
            drifted.name
        )
    };
    list("      drift   saved     now  type", &mut drift.types.iter().map(row));
    let row =
        |own: &NewProperty| format!("{:>11}  {}", HumanCount(own.instances).to_string(), own.iri);
    list("  instances  new property", &mut drift.new_properties.iter().map(row));
    text
}

fn type_table(report: &Report) -> String {
    let mut text =
        format!("{}: {}\n", headline(&report.stats), counted(report.stats.types, "type"));
    let depths = depths(&report.types);
    let shown = rows(&report.types, &depths);
    let name = |&number: &usize| {
        let indent = "  ".repeat(depths[number].min(DEEPEST_LEVEL));
        let name = format!("{indent}{}", printable(&report.types[number].name));
        if name.chars().count() > NAME_WIDTH {
            name.chars().take(NAME_WIDTH - 1).chain(['…']).collect()
        } else {
            name
        }
    };
    let names: Vec<String> = shown.iter().map(name).collect();
    let Some(width) = names.iter().map(|name| name.chars().count()).max() else { return text };
    let _ = writeln!(
        text,
        "\n{:>11}  {:width$}  {:13}  set apart by",
        "instances", "type", "stated class"
    );
    for (&number, name) in shown.iter().zip(names) {
        let own = &report.types[number];
        let (instances, properties) = (
            HumanCount(own.instances).to_string(),
            &own.distinctive[..own.distinctive.len().min(3)],
        );
        let _ = writeln!(
            text,
            "{instances:>11}  {name:width$}  {:13}  {}",
            class(own),
            printable(&properties.join(", "))
        );
    }
    if shown.len() < report.types.len() {
        let _ = writeln!(text, "{:>11}  {}", "", left_out(&report.types, &depths, &shown));
    }
    text
}

/// How many types are above each, by way of first supertypes. Those come earlier in the list.
fn depths(types: &[Type]) -> Vec<usize> {
    let mut depths: Vec<usize> = Vec::with_capacity(types.len());
    for found in types {
        depths.push(found.parents.first().map_or(0, |&parent| depths[parent] + 1));
    }
    depths
}

/// The types that the table shows, each before its subtypes. Each level halves a type's claim to a row, so
/// the rows make a whole tree, and one deep branch does not crowd out the others.
fn rows(types: &[Type], depths: &[usize]) -> Vec<usize> {
    let mut shown: Vec<usize> = (0..types.len()).collect();
    if shown.len() > MOST_ROWS {
        shown.retain(|&number| depths[number] <= DEEPEST_LEVEL);
        shown.sort_by_key(|&number| {
            Reverse(types[number].instances << (DEEPEST_LEVEL - depths[number]))
        });
        shown.truncate(MOST_ROWS);
    }
    // In the list, a type with several supertypes follows the last of them.
    shown.sort_by_cached_key(|&number| {
        let upwards = std::iter::successors(Some(number), |&at| types[at].parents.first().copied());
        let mut path: Vec<usize> = upwards.collect();
        path.reverse();
        path
    });
    shown
}

/// What the table does not show, in words.
fn left_out(types: &[Type], depths: &[usize], shown: &[usize]) -> String {
    let hidden = (0..types.len()).filter(|number| !shown.contains(number));
    let (top_level, subtypes): (Vec<usize>, Vec<usize>) =
        hidden.partition(|&number| depths[number] == 0);
    let mut parts = Vec::new();
    if let Some(largest) = top_level.iter().map(|&number| types[number].instances).max() {
        let how_many = counted(top_level.len() as u64, "top-level type");
        parts.push(format!("{how_many} of up to {}", counted(largest, "instance")));
    }
    if let Some(deepest) = subtypes.iter().map(|&number| depths[number]).max() {
        let how_many = counted(subtypes.len() as u64, "subtype");
        parts.push(format!("{how_many} up to {} down", counted(deepest as u64, "level")));
    }
    format!("and {}; -o report.html shows all", parts.join(", and "))
}

pub fn added(report: &Report) -> String {
    let Stats { added, predicted, entailed, suspects, ref checks, ref stages, .. } = report.stats;
    let mut text =
        format!("{}: {}", headline(&report.stats), counted(added, "missing type statement"));
    if entailed > 0 {
        let _ = write!(
            text,
            " ({} predicted, {} entailed)",
            HumanCount(predicted),
            HumanCount(entailed)
        );
    }
    if stages.iter().any(|stage| stage.name == "suspects") {
        let _ = write!(text, ", {}", counted(suspects, "suspect"));
    }
    text.push('\n');
    if !checks.is_empty() {
        text.push_str("\nWith stated classes hidden:\n     hidden  of                 confidence  precision  recall\n");
    }
    for check in checks {
        let precision = check.precision.map_or("-".to_owned(), |own| format!("{own:.3}"));
        let (hidden, Check { nodes, min_confidence, recall, .. }) =
            (HumanCount(check.held_out).to_string(), check);
        let _ = writeln!(
            text,
            "{hidden:>11}  {nodes:17}  {min_confidence:>10.2}  {precision:>9}  {recall:>6.3}"
        );
    }
    if added > 0 {
        let _ = writeln!(text, "\n{:>11}  class", "missing");
    }
    for ((class, count), name) in report.added.iter().zip(&report.added_names).take(MOST_ROWS) {
        let _ = writeln!(
            text,
            "{:>11}  {}{}",
            HumanCount(*count).to_string(),
            printable(class),
            aside(class, name)
        );
    }
    if report.added.len() > MOST_ROWS {
        let _ = writeln!(text, "{:>11}  and {} more", "", report.added.len() - MOST_ROWS);
    }
    text
}

pub fn scores(scores: &Scores) -> String {
    let Scores { f1h, f1h_unweighted, f1a, lf1, precision, recall, .. } = scores;
    let rows = [
        ("F1h", f1h),
        ("F1h unweighted", f1h_unweighted),
        ("F1a", f1a),
        ("LF1", lf1),
        ("precision", precision),
        ("recall", recall),
    ];
    rows.map(|(name, score)| format!("{name:15} {score:.6}\n")).concat()
}

pub fn explanation(instance: &str, explanation: &Explanation) -> String {
    let stated = if explanation.stated_classes.is_empty() {
        "none".to_owned()
    } else {
        let classes = explanation.stated_classes.iter().zip(&explanation.stated_names);
        classes
            .map(|(iri, name)| format!("{iri}{}", aside(iri, name)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let label = explanation.label.as_ref().map(|label| aside(instance, label)).unwrap_or_default();
    let mut text =
        format!("{}{label}\nstated classes: {}\n", printable(instance), printable(&stated));
    if explanation.has_types && explanation.types.is_empty() {
        text.push_str("\nIt is like no discovered type.\n");
    }
    for own in &explanation.types {
        let (name, instances) =
            (printable(&own.found.name), counted(own.found.instances, "instance"));
        let _ = writeln!(
            text,
            "\n{name}  <{}>  {instances}, confidence {:.2}",
            printable(&own.found.iri),
            own.confidence
        );
        if let Some(class) =
            own.found.class.as_ref().filter(|own| own.source != MatchSource::Stated)
        {
            let by = if class.source == MatchSource::Linked {
                "shared instances"
            } else {
                "its properties"
            };
            let _ = writeln!(
                text,
                "  its name is borrowed from <{}>, by {by}, with an F1 of {:.2}",
                printable(&class.iri),
                class.f1
            );
        }
        text.push_str("  evidence  in the type  property\n");
        let (held, lacking): (Vec<_>, Vec<_>) =
            own.reasons.iter().partition(|reason| reason.contribution.is_some());
        for reason in held.iter().take(MOST_REASONS).chain(lacking.iter().take(MOST_REASONS / 2)) {
            let evidence = reason
                .contribution
                .map_or("lacks".to_owned(), |share| format!("{:.0}%", 100.0 * share));
            let direction = if reason.incoming { "object of " } else { "" };
            let property = match reason.property.as_str() {
                "" => "its IRI".to_owned(),
                iri => format!("<{}>{}", printable(iri), aside(iri, &reason.name)),
            };
            let value = reason
                .value
                .as_ref()
                .map(|own| format!(": {}", printable(own)))
                .unwrap_or_default();
            let _ = writeln!(
                text,
                "  {evidence:>8}  {:>10.0}%  {direction}{property}{value}",
                100.0 * reason.coverage
            );
        }
    }
    for own in &explanation.completed {
        class_explanation(if own.entailed { "entailed" } else { "missing" }, own, &mut text);
    }
    explanation.suspects.iter().for_each(|own| class_explanation("suspect", own, &mut text));
    text
}

fn class_explanation(verdict: &str, own: &ClassExplanation, text: &mut String) {
    let _ = writeln!(
        text,
        "\n{verdict}: <{}>{}  confidence {:.2}",
        printable(&own.class),
        aside(&own.class, &own.name),
        own.confidence
    );
    for evidence in &own.evidence {
        let side = if evidence.weight > 0.0 { "for" } else { "against" };
        let _ = writeln!(
            text,
            "  {side:>8}  {:+6.2}  it {}",
            evidence.weight,
            printable(&evidence.fact)
        );
    }
}
