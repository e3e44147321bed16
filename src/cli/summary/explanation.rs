//! The output of `explain`, about one instance (a subject of the dump).
//!
//! It has the classes that the dump states for the instance, then each type that `infer` gave it,
//! then each class that `complete` found to be missing or doubtful. The types and those classes
//! come with their evidence.

use std::fmt::Write;

use statix::{ClassExplanation, Explanation, MatchSource, Reason, TypeExplanation};

use super::text::{counted, name_after_iri, printable};

/// Under each type, at most this many properties of the instance are listed.
const MAX_HELD_PROPERTIES: usize = 12;
/// They are followed by at most this many usual properties of the type that the instance lacks.
const MAX_LACKING_PROPERTIES: usize = 6;

pub fn explanation(instance: &str, explanation: &Explanation) -> String {
    let label = explanation.label.as_ref().map(|label| name_after_iri(instance, label));
    let mut text = format!(
        "{}{}\nstated classes: {}\n",
        printable(instance),
        label.unwrap_or_default(),
        printable(&stated_classes(explanation))
    );
    if explanation.has_types && explanation.types.is_empty() {
        text.push_str("\nIt is like no discovered type.\n");
    }
    for membership in &explanation.types {
        write_type(&mut text, membership);
    }
    for class in &explanation.completed {
        write_class(&mut text, if class.entailed { "entailed" } else { "missing" }, class);
    }
    for class in &explanation.suspects {
        write_class(&mut text, "suspect", class);
    }
    text
}

fn stated_classes(explanation: &Explanation) -> String {
    if explanation.stated_classes.is_empty() {
        return "none".to_owned();
    }
    let classes = explanation.stated_classes.iter().zip(&explanation.stated_names);
    let named: Vec<String> =
        classes.map(|(iri, name)| format!("{iri}{}", name_after_iri(iri, name))).collect();
    named.join(", ")
}

/// Appends one of the instance's types, with a table of the properties that speak for it.
fn write_type(text: &mut String, membership: &TypeExplanation) {
    let discovered = &membership.found;
    let _ = writeln!(
        text,
        "\n{}  <{}>  {}, confidence {:.2}",
        printable(&discovered.name),
        printable(&discovered.iri),
        counted(discovered.instances, "instance"),
        membership.confidence
    );
    if let Some(class) = &discovered.class
        && class.source != MatchSource::Stated
    {
        let basis =
            if class.source == MatchSource::Linked { "shared instances" } else { "its properties" };
        let _ = writeln!(
            text,
            "  its name is borrowed from <{}>, by {basis}, with an F1 of {:.2}",
            printable(&class.iri),
            class.f1
        );
    }
    text.push_str("  evidence  in the type  property\n");
    let held = membership.reasons.iter().filter(|reason| reason.contribution.is_some());
    let lacking = membership.reasons.iter().filter(|reason| reason.contribution.is_none());
    for reason in held.take(MAX_HELD_PROPERTIES).chain(lacking.take(MAX_LACKING_PROPERTIES)) {
        write_reason(text, reason);
    }
}

/// Appends a property's row: its share in the instance's similarity to the type, and the share of
/// the type's instances that have it.
fn write_reason(text: &mut String, reason: &Reason) {
    let evidence = match reason.contribution {
        Some(share) => format!("{:.0}%", 100.0 * share),
        None => "lacks".to_owned(),
    };
    let coverage = 100.0 * reason.coverage;
    let direction = if reason.incoming { "object of " } else { "" };
    let property = match reason.property.as_str() {
        // The library gives the pattern of the instance's IRI as a property with an empty IRI.
        "" => "its IRI".to_owned(),
        iri => format!("<{}>{}", printable(iri), name_after_iri(iri, &reason.name)),
    };
    let value = match &reason.value {
        Some(value) => format!(": {}", printable(value)),
        None => String::new(),
    };
    let _ = writeln!(text, "  {evidence:>8}  {coverage:>10.0}%  {direction}{property}{value}");
}

/// Appends a missing or doubtful class, with the facts for and against it and their weights.
fn write_class(text: &mut String, verdict: &str, explained: &ClassExplanation) {
    let _ = writeln!(
        text,
        "\n{verdict}: <{}>{}  confidence {:.2}",
        printable(&explained.class),
        name_after_iri(&explained.class, &explained.name),
        explained.confidence
    );
    for evidence in &explained.evidence {
        let side = if evidence.weight > 0.0 { "for" } else { "against" };
        let fact = printable(&evidence.fact);
        let _ = writeln!(text, "  {side:>8}  {:+6.2}  it {fact}", evidence.weight);
    }
}
