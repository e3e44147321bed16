//! The `.json` output, which is also the data of the report.

use std::cmp::Reverse;

use serde::Serialize;

use super::{Findings, Style, Writer, put_instance};
use crate::describe::Property;
use crate::error::{Error, Result};
use crate::ingest::{InstanceTable, Role, Vocabulary};
use crate::report::Type;

const EXAMPLES: usize = 5;

#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    own: &'a Type,
    new: bool,
    parents: Vec<&'a str>,
    /// How many properties it has, listed or not.
    property_count: usize,
    properties: Vec<PropertyEntry<'a>>,
    stated_classes: Vec<Count<'a>>,
    examples: &'a [String],
}

#[derive(Serialize)]
struct PropertyEntry<'a> {
    iri: &'a str,
    direction: &'static str,
    instances: u64,
    coverage: f64,
    /// The instances with several statements of it. Incoming ones are not counted.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeated: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<Value<'a>>,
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
) -> PropertyEntry<'a> {
    let value = |&(role, instances): &(Role, u64)| {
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
        values: property.values.iter().map(value).collect(),
    }
}

/// The first few instances of each type.
fn examples(findings: &Findings<'_>, table: &InstanceTable<'_>) -> Result<Vec<Vec<String>>> {
    let mut examples = vec![Vec::new(); findings.named.len()];
    let mut lacking: u64 =
        findings.named.iter().map(|own| own.instances.min(EXAMPLES as u64)).sum();
    for stripe in 0..table.stripes() {
        table.visit(stripe, |instance| {
            for own in findings.types.of_profile(instance.profile) {
                let list = &mut examples[own.number as usize];
                if list.len() < EXAMPLES {
                    let mut text = Vec::new();
                    put_instance(&mut text, instance.name, Style::Table);
                    list.push(String::from_utf8_lossy(&text).into_owned());
                    lacking -= 1;
                }
            }
            Ok(())
        })?;
        if lacking == 0 {
            break;
        }
    }
    Ok(examples)
}

pub(super) fn to_text(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|error| Error::Limit(error.to_string()))
}

/// Hands `put` the JSON of each type, with its `most` commonest properties and classes.
pub(super) fn each_type(
    findings: &Findings<'_>,
    table: &InstanceTable<'_>,
    most: usize,
    mut put: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let (vocabulary, census) = (findings.dataset.vocabulary(), findings.census);
    for (number, (own, examples)) in
        findings.named.iter().zip(&examples(findings, table)?).enumerate()
    {
        let mut properties = census.properties(number);
        properties.sort_by_key(|property| Reverse(property.instances));
        let mut classes: Vec<(u32, u64)> = census.classes(number).collect();
        classes.sort_by_key(|&(_, instances)| Reverse(instances));
        let count =
            |&(class, instances): &(u32, u64)| Count { iri: vocabulary.term(class), instances };
        put(&to_text(&Entry {
            own,
            new: own.class.is_none(),
            parents: own
                .parents
                .iter()
                .map(|&parent| findings.named[parent].iri.as_str())
                .collect(),
            property_count: properties.len(),
            properties: properties
                .iter()
                .take(most)
                .map(|found| property_entry(vocabulary, found, own.instances))
                .collect(),
            stated_classes: classes.iter().take(most).map(count).collect(),
            examples,
        })?)?;
    }
    Ok(())
}

pub(crate) fn write(
    findings: &Findings<'_>,
    table: &InstanceTable<'_>,
    out: &mut Writer,
) -> Result<()> {
    let (instances, signatures) =
        (findings.dataset.profiles.instances, findings.types.signatures());
    let class =
        |(class, instances)| Count { iri: findings.dataset.vocabulary().term(class), instances };
    let classes = to_text(&findings.all.classes(0).map(class).collect::<Vec<_>>())?;
    write!(
        out,
        "{{\"instances\":{instances},\"signatures\":{signatures},\"stated_classes\":{classes},\"types\":["
    )?;
    let mut separator = "";
    each_type(findings, table, usize::MAX, |entry| {
        write!(out, "{}\n{entry}", std::mem::replace(&mut separator, ","))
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
