//! The `.json` output, which is also the data of the report.

use serde::Serialize;

use super::{Findings, Style, Writer, put_instance};
use crate::describe::{Details, Property};
use crate::error::{Error, Result};
use crate::ingest::{Role, Vocabulary};
use crate::report::Type;

/// A type without its lists, which may be as long as the vocabulary and are written one by one.
#[derive(Serialize)]
struct Head<'a> {
    #[serde(flatten)]
    own: &'a Type,
    new: bool,
    parents: Vec<&'a str>,
    /// How many properties it has, listed or not.
    property_count: usize,
}

#[derive(Serialize)]
struct PropertyEntry<'a> {
    iri: &'a str,
    direction: &'static str,
    instances: u64,
    coverage: f64,
    /// The instances with several values of it. Incoming ones are not counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeated: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<Value<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    targets: Option<Vec<Target<'a>>>,
}

#[derive(Serialize)]
struct Target<'a> {
    r#type: &'a str,
    links: u64,
}

#[derive(Serialize)]
struct Value<'a> {
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    datatype: Option<&'a str>,
    instances: u64,
}

#[derive(Serialize)]
struct Count<'a> {
    iri: &'a str,
    instances: u64,
}

fn property_entry<'a>(
    vocabulary: &'a Vocabulary,
    property: &Property<'a>,
    of: u64,
    targets: impl Iterator<Item = Target<'a>>,
) -> PropertyEntry<'a> {
    let value = |(role, instances): (Role, u64)| {
        let (kind, datatype) = match role {
            Role::Literal(datatype) => ("literal", Some(vocabulary.term(datatype))),
            Role::Unverified(datatype) => ("unverified literal", Some(vocabulary.term(datatype))),
            Role::Blank => ("blank node", None),
            Role::Triple => ("triple term", None),
            _ => ("iri", None),
        };
        Value { kind, datatype, instances }
    };
    PropertyEntry {
        iri: property.iri,
        direction: if property.incoming { "in" } else { "out" },
        instances: property.instances,
        coverage: (property.instances as f64 / of as f64 * 1e4).round() / 1e4,
        repeated: (!property.incoming).then_some(property.repeated),
        values: property.values().map(value).collect(),
        targets: (!property.incoming).then(|| targets.collect()),
    }
}

pub(super) fn to_text(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Limit(error.to_string()))
}

type Put<'a> = dyn FnMut(&str) -> Result<()> + 'a;

/// Writes a key that is not the first, and its list.
fn list<T: Serialize>(key: &str, values: impl Iterator<Item = T>, put: &mut Put<'_>) -> Result<()> {
    put(&format!(",\"{key}\":["))?;
    for (at, value) in values.enumerate() {
        put(if at == 0 { "" } else { "," })?;
        put(&to_text(&value)?)?;
    }
    put("]")
}

/// Hands `put` the JSON of a type in parts, with its `most` commonest properties and classes.
pub(super) fn of_type<'a>(
    findings: &Findings<'a>,
    details: &Details,
    number: usize,
    most: usize,
    put: &mut Put<'_>,
) -> Result<()> {
    let (vocabulary, census, named) =
        (findings.dataset.vocabulary(), findings.census, findings.named);
    let own = &named[number];
    let parents = own.parents.iter().map(|&parent| named[parent].iri.as_str()).collect();
    let property_count = census.properties(number).count();
    let head = to_text(&Head { own, new: own.class.is_none(), parents, property_count })?;
    put(&head[..head.len() - 1])?;
    let entry = |property: Property<'a>| {
        let targets = details.targets.of(number, property.term);
        let targets = targets.map(|(to, links)| Target { r#type: &named[to].iri, links });
        property_entry(vocabulary, &property, own.instances, targets)
    };
    list("properties", census.commonest_properties(number, most).map(entry), put)?;
    let count = |(class, instances)| Count { iri: vocabulary.term(class), instances };
    list("stated_classes", census.commonest_classes(number, most).map(count), put)?;
    let written = |name| {
        let mut text = Vec::new();
        put_instance(&mut text, name, Style::Table);
        String::from_utf8_lossy(&text).into_owned()
    };
    list(
        "examples",
        details.examples[number].iter().map(|example| written(example.name.borrow())),
        put,
    )?;
    list("example_labels", details.examples[number].iter().map(|example| &example.label), put)?;
    put("}")
}

pub(crate) fn write(findings: &Findings<'_>, details: &Details, out: &mut Writer) -> Result<()> {
    let (instances, signatures) =
        (findings.dataset.profiles.instances, findings.types.signatures());
    let class =
        |(class, instances)| Count { iri: findings.dataset.vocabulary().term(class), instances };
    write!(out, "{{\"instances\":{instances},\"signatures\":{signatures}")?;
    list("stated_classes", findings.all.classes(0).map(class), &mut |part| out.put(part))?;
    out.put(",\"types\":[")?;
    out.pieces(findings.named.len(), |number, piece| {
        piece.put(if number == 0 { "\n" } else { ",\n" })?;
        of_type(findings, details, number, usize::MAX, &mut |part| piece.put(part))
    })?;
    out.put("\n]}\n")
}

pub(crate) fn stats(stats: &crate::report::Stats, out: &mut Writer) -> Result<()> {
    writeln!(
        out,
        "{}",
        serde_json::to_string_pretty(stats).map_err(|error| Error::Limit(error.to_string()))?
    )
}
