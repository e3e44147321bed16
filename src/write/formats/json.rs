//! The `.json` output.

use std::borrow::Cow;

use serde::Serialize;

use super::{Findings, Style, Writer, put_instance, terms};
use crate::bidi;
use crate::describe::{Details, Illustrations, Property};
use crate::error::{Error, Result};
use crate::ingest::{InstanceName, Role, Vocabulary};
use crate::report::Type;

/// A type without its lists, which may be as long as the vocabulary and are written one by one.
#[derive(Serialize)]
struct Head<'a> {
    #[serde(flatten)]
    own: &'a Type,
    new: bool,
    parents: Vec<&'a str>,
    property_count: usize,
}

#[derive(Serialize)]
struct PropertyEntry<'a> {
    iri: &'a str,
    name: &'a str,
    direction: &'static str,
    instances: u64,
    coverage: f64,
    #[serde(flatten)]
    outgoing: Option<Outgoing<'a>>,
}

/// What is not counted for incoming properties.
#[derive(Serialize)]
struct Outgoing<'a> {
    /// The instances with several values of it.
    repeated: u64,
    values: Vec<ValueKind<'a>>,
    triples: u64,
    min_count: u64,
    max_count: u64,
    targets: Vec<Target<'a>>,
    common_values: Vec<CommonValueEntry>,
}

#[derive(Serialize)]
struct CommonValueEntry {
    value: String,
    name: String,
    instances: u64,
}

#[derive(Serialize)]
struct Target<'a> {
    r#type: &'a str,
    links: u64,
}

#[derive(Serialize)]
pub(super) struct ValueKind<'a> {
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub datatype: Option<&'a str>,
    instances: u64,
}

impl<'a> ValueKind<'a> {
    pub fn new(vocabulary: &'a Vocabulary, role: Role, instances: u64) -> Self {
        let (kind, datatype) = match role {
            Role::Literal(datatype) => ("literal", Some(vocabulary.term(datatype))),
            Role::Unverified(datatype) => ("unverified literal", Some(vocabulary.term(datatype))),
            Role::Blank => ("blank node", None),
            Role::Triple => ("triple term", None),
            _ => ("iri", None),
        };
        Self { kind, datatype, instances }
    }
}

#[derive(Serialize)]
struct Count<'a> {
    iri: &'a str,
    name: &'a str,
    instances: u64,
}

/// What the page and the JSON show beyond the findings.
pub(crate) type Extras<'a> = (&'a Details<'a>, &'a Illustrations<'a>);

fn count<'a>(findings: &Findings<'a>, (class, instances): (u32, u64)) -> Count<'a> {
    Count {
        iri: findings.dataset.vocabulary().term(class),
        name: findings.words.term(class),
        instances,
    }
}

fn property_entry<'a>(
    findings: &Findings<'a>,
    (details, pictures): Extras<'_>,
    number: usize,
    property: &Property<'a>,
) -> PropertyEntry<'a> {
    let (vocabulary, size) = (findings.dataset.vocabulary(), findings.named[number].instances);
    let value = |(role, instances)| ValueKind::new(vocabulary, role, instances);
    let outgoing = || {
        let counts = details.cardinalities.of(number, property);
        let targets = details.targets.of(number, property.term).into_iter();
        let common = pictures.common_values(number, property.term).into_iter();
        Outgoing {
            repeated: property.repeated,
            values: property.values().map(value).collect(),
            triples: counts.triples,
            min_count: if property.instances == size { counts.least } else { 0 },
            max_count: counts.most,
            targets: targets
                .map(|(to, links)| Target { r#type: &findings.named[to as usize].iri, links })
                .collect(),
            common_values: common
                .map(|own| CommonValueEntry {
                    value: terms::value(own.text, Style::Table),
                    name: own.word,
                    instances: own.instances,
                })
                .collect(),
        }
    };
    PropertyEntry {
        iri: property.iri,
        name: findings.words.term(property.term),
        direction: if property.incoming { "in" } else { "out" },
        instances: property.instances,
        coverage: (property.instances as f64 / size as f64 * 1e4).round() / 1e4,
        outgoing: (!property.incoming).then(outgoing),
    }
}

pub(super) fn serialize(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Limit(error.to_string()))
}

/// The same JSON, safe to show in a terminal.
fn escape_bidi(json: &str) -> Cow<'_, str> {
    bidi::replace(json, |control| format!("\\u{:04x}", u32::from(control)))
}

fn to_text(value: &impl Serialize) -> Result<String> {
    Ok(escape_bidi(&serialize(value)?).into_owned())
}

/// An instance in N-Triples syntax.
pub(super) fn instance_text(name: InstanceName<'_>) -> String {
    let mut text = Vec::new();
    put_instance(&mut text, name, Style::Table);
    String::from_utf8_lossy(&text).into_owned()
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

/// Hands `put` the JSON of a type in parts.
fn of_type<'a>(
    findings: &Findings<'a>,
    extras: Extras<'_>,
    number: usize,
    put: &mut Put<'_>,
) -> Result<()> {
    let (census, named) = (findings.census, findings.named);
    let own = &named[number];
    let parents = own.parents.iter().map(|&parent| named[parent].iri.as_str()).collect();
    let property_count = census.properties(number).count();
    let head = to_text(&Head { own, new: own.class.is_none(), parents, property_count })?;
    put(&head[..head.len() - 1])?;
    let entry = |property: Property<'a>| property_entry(findings, extras, number, &property);
    list("properties", census.commonest_properties(number, usize::MAX).map(entry), put)?;
    list(
        "stated_classes",
        census.commonest_classes(number, usize::MAX).map(|class| count(findings, class)),
        put,
    )?;
    list("examples", extras.1.examples(number).map(|(name, _)| instance_text(name)), put)?;
    list("example_labels", extras.1.examples(number).map(|(_, label)| label), put)?;
    put("}")
}

pub(crate) fn write(findings: &Findings<'_>, extras: Extras<'_>, out: &mut Writer) -> Result<()> {
    let (instances, signatures) =
        (findings.dataset.profiles.instances, findings.types.signatures());
    let class = |own| count(findings, own);
    write!(out, "{{\"instances\":{instances},\"signatures\":{signatures}")?;
    list("stated_classes", findings.all.classes(0).map(class), &mut |part| out.put(part))?;
    out.put(",\"types\":[")?;
    out.entries(findings.named.len(), |number, piece| {
        piece.put(if number == 0 { "\n" } else { ",\n" })?;
        of_type(findings, extras, number, &mut |part| piece.put(part))
    })?;
    out.put("\n]}\n")
}

pub(crate) fn stats(stats: &crate::report::Stats, out: &mut Writer) -> Result<()> {
    let json =
        serde_json::to_string_pretty(stats).map_err(|error| Error::Limit(error.to_string()))?;
    writeln!(out, "{}", escape_bidi(&json))
}
