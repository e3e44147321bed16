//! Streams the violations in the results of a `Runner`. The producer derives or loads the shapes,
//! checks the kept graph against them, and sends what it finds instance by instance.

use std::sync::Arc;

use oxrdf::{Literal, NamedNode, NamedOrBlankNode, Term};

use super::kept_work::KeptWork;
use super::stream::{BatchSender, Stream, to_oxrdf};
use crate::commands::session::results_replaced;
use crate::commands::tasks::ShapePlan;
use crate::describe::{DisplayNames, Labels, ShapeStatistics, TypedDataset, ValueStatistics};
use crate::error::Result;
use crate::ingest::{Dataset, InstanceTable, ObjectText};
use crate::job::Job;
use crate::options::Options;
use crate::rdf;
use crate::select::Types;
use crate::shapes::{self, Offence, ShapeInputs};
use crate::write::schema::Targeting;

/// An instance breaks a constraint of its type's shape.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// An IRI as the data has it, or a blank node as the `.tsv` output labels it.
    pub instance: NamedOrBlankNode,
    /// The discovered type or the stated class whose shape it breaks. That is `rdfs:Resource` for
    /// the dump-wide shape, which applies to every instance.
    pub class: NamedNode,
    /// The property that the constraint is on.
    pub property: NamedNode,
    /// Whether the instance would be the object of the property, and not its subject.
    pub incoming: bool,
    /// The constraint in short SHACL, such as `sh:maxCount 1`.
    pub constraint: String,
    /// The offending value. There is none if the number of values is wrong, or if the value is a
    /// triple term or a blank node without a label. A literal is cut after 512 bytes.
    pub value: Option<Term>,
    /// The number of values, if that is what is wrong.
    pub count: Option<u64>,
}

/// The iterator of [`Results::violations`](crate::Results::violations). It ends after an error.
#[derive(Debug)]
pub struct Violations(Stream<Violation>);

impl Violations {
    pub(super) fn start(kept: Arc<KeptWork>) -> Self {
        Self(Stream::start(kept, send_all))
    }
}

impl Iterator for Violations {
    type Item = Result<Violation>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

fn to_term(offence: Offence<'_>) -> Option<Term> {
    match offence {
        Offence::Value(text) | Offence::CutLiteral(text) => Some(match text {
            ObjectText::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            ObjectText::Literal { text, language: "", datatype } => {
                Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
            }
            ObjectText::Literal { text, language, .. } => {
                Literal::new_language_tagged_literal_unchecked(text, language).into()
            }
        }),
        Offence::BlankNode(name) => Some(to_oxrdf(name).into()),
        Offence::Count(_) | Offence::UnlabelledBlankNode | Offence::TripleTerm => None,
    }
}

fn send_all(job: &Job<'_>, kept: &KeptWork, out: &mut BatchSender<Violation>) -> Result<()> {
    let store = &job.store;
    let ingested = Dataset::open(store)?;
    let types = kept.id.matching(&ingested, Types::find(store, &ingested)?);
    let types = types.ok_or_else(|| results_replaced(job))?;
    let dataset = types.dataset(&ingested);
    let table = InstanceTable::open(store, dataset)?;
    let typed = &TypedDataset::new(job, dataset, &types)?;
    let values = ValueStatistics::new(job, typed)?;
    let statistics = &ShapeStatistics::new(job, typed, &values, Some(&table))?;
    let display_names =
        &DisplayNames::new(store, dataset.vocabulary(), Labels::open([(store, dataset)])?)?;
    let inputs = ShapeInputs { typed, statistics, display_names };

    let options = Options { check_shapes: true, ..job.options.clone() };
    let plan = ShapePlan::new(&[], &options, kept.task.saved_types())?;
    let Some(shape_table) = plan.table(job, &plan.deriver(job, inputs)?)? else { return Ok(()) };
    let violations = shapes::Violations::find(job, inputs, &shape_table)?;
    let targeting = Targeting::of(job.options, types.are_stated, &typed.dataset_counts);
    let class_iri = |number: usize| {
        if number < typed.type_count() {
            inputs.type_iri(number as u32)
        } else {
            rdf::RESOURCE.to_owned()
        }
    };
    table.visit(0..table.len(), |instance| {
        violations.of_node(instance.node).try_for_each(|breach| {
            out.send(Violation {
                instance: to_oxrdf(instance.name),
                class: NamedNode::new_unchecked(class_iri(breach.type_number)),
                property: NamedNode::new_unchecked(breach.property.iri),
                incoming: breach.property.incoming,
                constraint: targeting.short_form(&breach.constraint),
                value: to_term(breach.offence),
                count: if let Offence::Count(count) = breach.offence { Some(count) } else { None },
            })
        })
    })
}
