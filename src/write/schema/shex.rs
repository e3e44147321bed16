//! The `.shex` output: the [shape](crate::shapes) of each type in ShEx's compact syntax, with names
//! as comments.
//!
//! ShEx has neither targets nor classes. So each type gets a second shape, `<…:member>`, which a node
//! matches if it is stated to have the type. Ranges refer to those.

use foldhash::HashMap;

use super::shacl::{DUMP_WIDE_SHAPE, base_iri};
use super::targeting::{TYPE_NAMESPACE, Targeting};
use crate::bidi;
use crate::error::Result;
use crate::shapes::{Constraint, NodeKinds, PropertyShape, Range, Shapes};
use crate::store::Rows;
use crate::write::files::{Piece, Writer};
use crate::write::findings::Findings;
use crate::write::terms::{self, Style};

/// The shape of the nodes that have any type at all.
const TYPED: &str = "<urn:statix:typed>";

struct ShexWriter<'a> {
    findings: &'a Findings<'a>,
    shapes: Shapes<'a>,
    /// The predicate that states a type, in ShEx syntax.
    type_predicate: String,
    type_numbers: HashMap<&'a str, usize>,
    /// For each stated class, its direct subclasses.
    subclasses: Rows<u32>,
}

pub(crate) fn write(findings: &Findings<'_>, shapes: Shapes<'_>, out: &mut Writer) -> Result<()> {
    let types = findings.named_types;
    let targeting = Targeting::new(findings);
    // The `.nt` output states the supertypes of a discovered type, so those need no list.
    let class_count = if targeting.are_stated { types.len() } else { 0 };
    let writer = ShexWriter {
        findings,
        shapes,
        type_predicate: targeting.custom_predicates.map_or("a".to_owned(), |custom| custom.type_of),
        type_numbers: types.iter().map(|named| named.iri.as_str()).zip(0..).collect(),
        subclasses: Rows::group(&findings.job.store, types.len(), class_count, |number| {
            types[number].parents.iter().map(move |&parent| (parent, number as u32))
        })?,
    };
    let any_type =
        if targeting.are_stated { "IRI".to_owned() } else { format!("[ <{TYPE_NAMESPACE}>~ ]") };
    writeln!(out, "# A node that has some type\n{TYPED} {}", writer.has_type(&any_type))?;
    out.entries(types.len(), |type_number, piece| writer.write_type(type_number, piece))?;
    let Some(number) = shapes.dump_wide() else { return Ok(()) };
    out.entries(1, |_, piece| {
        write!(piece, "\n# Any instance\n{DUMP_WIDE_SHAPE} ")?;
        writer.write_constraints(number, piece)
    })
}

/// Text that stays within its comment.
fn comment(text: &str) -> String {
    let ends_line =
        |character: char| character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
    bidi::made_visible(text).replace(ends_line, " ")
}

/// One expression as it is, or several joined by `operator` in brackets.
fn joined(mut expressions: Vec<String>, operator: &str) -> String {
    if expressions.len() == 1 {
        return expressions.remove(0);
    }
    format!("( {} )", expressions.join(operator))
}

fn node_kinds(kinds: NodeKinds) -> String {
    let all = [(kinds.blank, "BNODE"), (kinds.iri, "IRI"), (kinds.literal, "LITERAL")];
    let allowed = all.iter().filter(|(is_allowed, _)| *is_allowed);
    joined(allowed.map(|(_, keyword)| (*keyword).to_owned()).collect(), " OR ")
}

impl ShexWriter<'_> {
    /// The shape of a node with at least one type that matches `types`.
    fn has_type(&self, types: &str) -> String {
        let predicate = &self.type_predicate;
        format!("EXTRA {predicate} {{ {predicate} {types} + }}")
    }

    fn write_type(&self, type_number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
        let base_iri = base_iri(self.findings, type_number);
        let name = comment(&self.findings.named_types[type_number].name);
        let members =
            self.has_type(&format!("[ {} ]", self.with_subclasses(type_number).join(" ")));
        write!(out, "\n# {name}\n<{base_iri}:member> {members}\n<{base_iri}:shape> ")?;
        self.write_constraints(type_number, out)
    }

    fn write_constraints(&self, type_number: usize, out: &mut Piece<'_, '_, '_>) -> Result<()> {
        writeln!(out, "{{")?;
        let type_size = self.shapes.type_size(type_number);
        let mut properties = self.shapes.of_type(type_number).peekable();
        while let Some(property) = properties.next() {
            let separator = if properties.peek().is_some() { " ;" } else { "" };
            let constraint = self.triple_constraint(&property);
            let name = comment(&property.name);
            writeln!(
                out,
                "  {constraint}{separator}  # {name}: {} of {type_size}",
                property.holders
            )?;
        }
        writeln!(out, "}}")
    }

    /// The IRIs of a type and of all classes below it.
    fn with_subclasses(&self, type_number: usize) -> Vec<String> {
        let mut found = std::collections::BTreeSet::from([type_number]);
        let mut unvisited = vec![type_number];
        while let Some(class) = unvisited.pop() {
            let below = self.subclasses.view().row(class).iter().map(|&number| number as usize);
            unvisited.extend(below.filter(|&number| found.insert(number)));
        }
        let iri = |number: usize| terms::iri(&self.findings.named_types[number].iri, Style::Rdf);
        found.into_iter().map(iri).collect()
    }

    fn triple_constraint(&self, property: &PropertyShape) -> String {
        let mut expressions = Vec::new();
        let mut min_count = 0;
        let mut max_count = "*".to_owned();
        for supported in &property.constraints {
            match &supported.constraint {
                Constraint::NodeKind(kinds) => expressions.push(node_kinds(*kinds)),
                Constraint::Datatype(datatypes) => {
                    let iris = datatypes.iter().map(|iri| terms::iri(iri, Style::Rdf));
                    expressions.push(joined(iris.collect(), " OR "));
                }
                Constraint::Range(range) => expressions.push(self.range(range)),
                Constraint::In(values) => {
                    let members: Vec<String> =
                        values.iter().map(|value| terms::value(value.text(), Style::Rdf)).collect();
                    expressions.push(format!("[ {} ]", members.join(" ")));
                }
                Constraint::MinCount(count) => min_count = *count,
                Constraint::MaxCount(count) => max_count = count.to_string(),
            }
        }
        let values =
            if expressions.is_empty() { ".".to_owned() } else { expressions.join(" AND ") };
        let direction = if property.incoming { "^" } else { "" };
        let predicate = terms::iri(&property.iri, Style::Rdf);
        format!("{direction}{predicate} {values} {{{min_count},{max_count}}}")
    }

    fn range(&self, range: &Range) -> String {
        // A saved range may name a type that the present dump lacks, which then has no shape.
        let member = |class: &String| match self.type_numbers.get(class.as_str()) {
            Some(&number) => format!("@<{}:member>", base_iri(self.findings, number)),
            None => self.has_type(&format!("[ {} ]", terms::iri(class, Style::Rdf))),
        };
        let mut alternatives: Vec<String> = range.classes.iter().map(member).collect();
        if range.exempt.blank_nodes {
            alternatives.push("BNODE".to_owned());
        }
        if range.exempt.literals {
            alternatives.push("LITERAL".to_owned());
        }
        if range.exempt.untyped {
            alternatives.push(format!("NOT @{TYPED}"));
        }
        joined(alternatives, " OR ")
    }
}
