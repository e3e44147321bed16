//! A type's SHACL shape. It demands only what every instance has, so the dump conforms to it.

use super::targeting::Targeting;
use super::terms::{self, Style};
use super::{Findings, Piece};
use crate::describe::{Details, Property};
use crate::error::Result;
use crate::ingest::{ObjectText, Role, Vocabulary};
use crate::rdf;

/// More datatypes than this are not worth listing as alternatives.
const MOST_DATATYPES: usize = 4;
/// Values are listed if they are at most this many, and have so many holders on average.
const MOST_LISTED: usize = 8;
const FEWEST_USES: u64 = 5;

pub(super) fn shape(
    findings: &Findings<'_>,
    details: &Details<'_>,
    targeting: &Targeting,
    number: usize,
    out: &mut Piece<'_, '_, '_>,
) -> Result<()> {
    let found = &findings.named[number];
    let class = terms::iri(&found.iri, Style::Rdf);
    // The names of shapes are ours to give, even where the classes are the dump's.
    let name = if findings.types.are_stated {
        format!("urn:statix:class:{:016x}", xxhash_rust::xxh3::xxh3_64(found.iri.as_bytes()))
    } else {
        found.iri.clone()
    };
    writeln!(out, "\n<{name}:shape> a sh:NodeShape ;")?;
    if targeting.has_target_class {
        writeln!(out, "  sh:targetClass {class} ;")?;
    }
    if findings.types.are_stated {
        writeln!(out, "  rdfs:label {} ;", terms::literal(&found.name))?;
    }
    let properties = findings.census.properties(number);
    let body = |property| property_shape(findings, details, targeting, number, &property);
    let Some(path) = targeting.path_to_instances() else {
        properties.map(body).try_for_each(|body| writeln!(out, "  sh:property [ {body} ] ;"))?;
        return writeln!(out, "  statix:support {} .", found.instances);
    };
    // Two shapes share the property shapes, which therefore need labels.
    let list_properties = |out: &mut Piece<'_, '_, '_>| {
        (0..properties.clone().count())
            .try_for_each(|place| writeln!(out, "  sh:property _:property{number}-{place} ;"))
    };
    list_properties(out)?;
    writeln!(out, "  statix:support {} .", found.instances)?;
    writeln!(out, "<{name}:instances> a sh:PropertyShape ;\n  sh:targetNode {class} ;")?;
    list_properties(out)?;
    writeln!(out, "  sh:path {path} .")?;
    let mut bodies = properties.clone().map(body).enumerate();
    bodies.try_for_each(|(place, body)| writeln!(out, "_:property{number}-{place} {body} ."))
}

/// The statements of a property shape.
fn property_shape(
    findings: &Findings<'_>,
    details: &Details<'_>,
    targeting: &Targeting,
    number: usize,
    property: &Property<'_>,
) -> String {
    let size = findings.named[number].instances;
    let iri = terms::iri(property.iri, Style::Rdf);
    let path = if property.incoming { format!("[ sh:inversePath {iri} ]") } else { iri };
    let mut text = format!("sh:path {path} ; ");
    // Under another type predicate this is a property, and the types that we write add to it.
    let is_open = property.incoming || property.iri == rdf::TYPE;
    let counts = (!is_open).then(|| details.cardinalities.of(number, property));
    if !is_open {
        text += &kinds(findings.dataset.vocabulary(), &Vec::from_iter(property.values()));
        text += &range(findings, details, targeting, number, property).unwrap_or_default();
        text += &listed(details, number, property).unwrap_or_default();
    }
    // An invalid IRI is written as another, which no instance has.
    if property.instances == size && rdf::is_valid(property.iri) {
        text += &format!("sh:minCount {} ; ", counts.map_or(1, |counts| counts.least));
    }
    if let Some(counts) = counts {
        text += &format!("sh:maxCount {} ; ", counts.most);
    }
    let coverage = property.instances as f64 / size as f64;
    let name = terms::literal(&findings.words.property(property.term, property.incoming));
    let support = property.instances;
    text + &format!("statix:support {support} ; statix:coverage {coverage:.4} ; sh:name {name}")
}

/// The types of the values, if every one has one of a few.
fn range(
    findings: &Findings<'_>,
    details: &Details<'_>,
    targeting: &Targeting,
    number: usize,
    property: &Property<'_>,
) -> Option<String> {
    let has = |role: Role| property.values().any(|own| own.0 == role);
    let class = |&to: &u32| targeting.class_constraint(&findings.named[to as usize].iri);
    let mut choices: Vec<String> =
        details.targets.range(number, property.term).iter().map(class).collect();
    // No other document can give a blank node a type.
    let blank = has(Role::Blank) && !findings.types.are_stated;
    if choices.is_empty() || has(Role::Triple) || blank && !has(Role::Iri) {
        return None;
    }
    choices.extend(blank.then(|| "sh:nodeKind sh:BlankNode".to_owned()));
    let literal =
        property.values().any(|own| matches!(own.0, Role::Literal(_) | Role::Unverified(_)));
    choices.extend(literal.then(|| "sh:nodeKind sh:Literal".to_owned()));
    Some(match &choices[..] {
        [only] => format!("{only} ; "),
        _ => format!("sh:or ( [ {} ] ) ; ", choices.join(" ] [ ")),
    })
}

/// The values themselves, if they are few and we can write each just as the dump has it.
fn listed(details: &Details<'_>, number: usize, property: &Property<'_>) -> Option<String> {
    if !details.values.is_complete(property.term) {
        return None;
    }
    let values = details.values.of(number, property.term);
    let (count, uses) = values.clone().fold((0, 0), |(count, uses), own| (count + 1, uses + own.1));
    let is_valid = property.values().all(|own| matches!(own.0, Role::Iri | Role::Literal(_)));
    if !is_valid || !(1..=MOST_LISTED).contains(&count) || uses < FEWEST_USES * count as u64 {
        return None;
    }
    let exact = values.map(|(value, _)| {
        let text = details.values.texts.get(value);
        let is_whole = text.key().hash() == value.hash();
        let is_writable = match text {
            ObjectText::Iri(iri) => rdf::is_valid(iri),
            ObjectText::Literal { text, language, datatype } => {
                rdf::is_valid(datatype)
                    && !text.contains(['\0', '\u{fffd}', '\u{fffe}', '\u{ffff}'])
                    && (language.is_empty()
                        || oxrdf::Literal::new_language_tagged_literal("", language).is_ok())
            }
        };
        let term = (is_whole && is_writable).then(|| terms::value(text, Style::Rdf))?;
        // Validators on rdflib take the two ways to write a string for different terms.
        Some(match text {
            ObjectText::Literal { datatype: rdf::STRING, .. } => {
                format!("{term} {term}^^<{}>", rdf::STRING)
            }
            _ => term,
        })
    });
    let mut terms = exact.collect::<Option<Vec<_>>>()?;
    terms.sort_unstable();
    Some(format!("sh:in ( {} ) ; ", terms.join(" ")))
}

/// The tightest constraint that all these kinds of value meet.
fn kinds(vocabulary: &Vocabulary, values: &[(Role, u64)]) -> String {
    let datatype = |&(role, _): &(Role, u64)| match role {
        Role::Literal(datatype) if rdf::is_valid(vocabulary.term(datatype)) => {
            Some(format!("sh:datatype {}", terms::iri(vocabulary.term(datatype), Style::Rdf)))
        }
        _ => None,
    };
    match values.iter().map(datatype).collect::<Option<Vec<_>>>().as_deref() {
        Some([only]) => return format!("{only} ; "),
        Some(several) if (2..=MOST_DATATYPES).contains(&several.len()) => {
            return format!("sh:nodeKind sh:Literal ; sh:or ( [ {} ] ) ; ", several.join(" ] [ "));
        }
        _ => {}
    }
    let has = |wanted: fn(Role) -> bool| values.iter().any(|&(role, _)| wanted(role));
    let kinds = [
        ("BlankNode", has(|role| role == Role::Blank)),
        ("IRI", has(|role| role == Role::Iri)),
        ("Literal", has(|role| matches!(role, Role::Literal(_) | Role::Unverified(_)))),
    ];
    let kinds: Vec<&str> =
        kinds.iter().filter(|(_, present)| *present).map(|(name, _)| *name).collect();
    match kinds.len() {
        1 | 2 if !has(|role| role == Role::Triple) => {
            format!("sh:nodeKind sh:{} ; ", kinds.join("Or"))
        }
        _ => String::new(),
    }
}
