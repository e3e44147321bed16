//! `explain`: why an instance has its types and classes, from the work directory of earlier jobs.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::OnceLock;

use super::session::LABELS;
use crate::complete::additions::{Scorer, Wanted};
use crate::complete::{Clue, Detail, Model, Suspects, Wording, WordingSources, migration};
use crate::describe::{
    Census, FEWEST_WITH_VALUE, KeptNames, Labels, Naming, TypeSets, ValueTexts, Words,
    match_classes,
};
use crate::error::{Error, Result};
use crate::ids::ProfileId;
use crate::ingest::{Dataset, InstanceName, InstanceTable, ObjectOnlyIris};
use crate::job::Job;
use crate::matrix::{Feature, vector};
use crate::options::Options;
use crate::rdf;
use crate::report::{Evidence, Type};
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::Access;
use crate::write::{Style, put_instance};

/// An instance's types, and the properties that put it there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// What it is called.
    pub label: Option<String>,
    /// The classes that the dump states for it.
    pub stated_classes: Vec<String>,
    /// The label or the local name of each.
    pub stated_names: Vec<String>,
    /// Its types, supertypes first.
    pub types: Vec<TypeExplanation>,
    /// Whether [`infer`](crate::infer) has left types in the work directory.
    pub has_types: bool,
    /// The classes that the last [`complete`](crate::complete) in the work directory adds to it.
    pub completed: Vec<ClassExplanation>,
    /// Its stated classes that the evidence of that job contradicts.
    pub suspects: Vec<ClassExplanation>,
}

/// Why a class is missing or doubtful.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassExplanation {
    /// The class.
    pub class: String,
    /// Its label, or else its local name.
    pub name: String,
    /// How likely it is that the class is missing or, for a suspect, wrong.
    pub confidence: f64,
    /// Whether the subclass statements imply it from a stated or another added class.
    pub entailed: bool,
    /// The strongest facts for the class, and then those against it.
    pub evidence: Vec<Evidence>,
}

/// Why an instance is of one type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TypeExplanation {
    /// The type.
    pub found: Type,
    /// How like the type's other instances it is, from 0 to 1.
    pub confidence: f64,
    /// Its properties from the most telling down, then the type's usual ones that it lacks.
    pub reasons: Vec<Reason>,
}

/// What one property says about a membership.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reason {
    /// The predicate. It is empty for the pattern of the instance's own IRI.
    pub property: String,
    /// Its label, or else its local name.
    pub name: String,
    /// The value in words, if it is a certain value of the property that counts.
    pub value: Option<String>,
    /// Whether the instance is its object.
    pub incoming: bool,
    /// Its share in the instance's similarity to the type; `None` if the instance lacks it.
    pub contribution: Option<f64>,
    /// The share of the type's instances that have it.
    pub coverage: f64,
}

/// Explains an instance, given as an IRI or as the `.tsv` output writes it.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let work = folder.path().join("work");
/// let mut options = statix::Options::default();
/// options.work = Some(work.clone());
/// let input = statix::Input::slice("<a:ada> <a:born> 1815 . <a:bath> <a:founded> 60 .");
/// statix::Runner::new(options).infer([input])?;
///
/// let explanation = statix::explain(&work, "a:ada")?;
/// assert_eq!(explanation.types[0].reasons[0].property, "a:born");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(work: &Path, instance: &str) -> Result<Explanation> {
    let options = Options { work: Some(work.to_owned()), ..Options::default() };
    let job = Job::open(&options, Access::Reader, &())?;
    let absent = |message: String| Error::Work { path: work.to_owned(), message };
    job.run(|| {
        let nothing = || {
            absent(
                "it holds no types; run `statix infer` or `complete` with this work directory first".into(),
            )
        };
        let (store, dataset) = match Dataset::open(&job.store) {
            Err(Error::Work { .. }) => return Err(nothing()),
            dataset => (&job.store, dataset?),
        };
        let types = Types::find(store, &dataset)?;
        let model = match Model::find(store, &dataset)? {
            None => migration::retrain_old_model(store, &dataset)?,
            model => model,
        };
        if types.is_none() && model.is_none() {
            return Err(nothing());
        }
        let table = InstanceTable::open(store, &dataset)?;
        let mut node = find(&table, instance)?;
        if node.is_none()
            && model.as_ref().is_some_and(|own| own.cases.of_nodes.len() > table.len())
        {
            node = ObjectOnlyIris::open(store, &dataset)?
                .all()
                .find(|own| own.1 == bare(instance))
                .map(|own| own.0);
        }
        let node = node.ok_or_else(|| {
            absent(format!("{instance} is the subject of no statement; give its full IRI"))
        })?;
        let profile = dataset.profiles.of_nodes().get(node as usize).copied();
        let (vocabulary, entries) =
            (dataset.vocabulary(), profile.map_or(&[][..], |own| dataset.profiles.entries(own)));
        let kept = types.as_ref().map(|types| KeptNames::find(store, types)).transpose()?.flatten();
        let beside = kept.as_ref().filter(|own| own.borrows).map(|_| store.within(LABELS));
        let other = beside.as_ref().and_then(|store| Some((store, Dataset::open(store).ok()?)));
        let labels = Labels::open(
            [(store, &dataset)].into_iter().chain(other.as_ref().map(|own| (own.0, &own.1))),
        )?;
        let words = &Words::new(store, vocabulary, labels)?;
        let classes = model.as_ref().map(|model| {
            let detail = Detail::Iris;
            let sources = WordingSources { store, dataset: &dataset, table: &table, model, words, detail };
            of_classes(&job, sources, node)
        });
        let [completed, suspects] = classes.transpose()?.unwrap_or_default();
        let explained = types.as_ref().filter(|_| profile.is_some());
        let explained = explained
            .map(|types| of_types(&job, types.dataset(&dataset), (types, kept), words, node));
        Ok(Explanation {
            label: words.labels.of(bare(instance)).map(str::to_owned),
            stated_classes: vocabulary
                .classes(entries)
                .map(|class| vocabulary.term(class).to_owned())
                .collect(),
            stated_names: vocabulary
                .classes(entries)
                .map(|class| words.term(class).to_owned())
                .collect(),
            has_types: types.is_some(),
            types: explained.transpose()?.unwrap_or_default(),
            completed,
            suspects,
        })
    })
}

fn of_types(
    job: &Job<'_>,
    dataset: &Dataset,
    (types, kept): (&Types, Option<KeptNames>),
    words: &Words<'_>,
    node: u64,
) -> Result<Vec<TypeExplanation>> {
    let (store, vocabulary) = (&job.store, dataset.vocabulary());
    let named = match kept.filter(|own| own.types.len() == types.list.len()) {
        Some(kept) => kept.types,
        None => {
            let sets = TypeSets::new(job, dataset, types)?;
            let [census, all] = &Census::of_types_and_all(store, dataset, &sets)?;
            let fewest_with_value = FEWEST_WITH_VALUE;
            let naming =
                Naming { vocabulary, words, types, census, all, values: None, fewest_with_value };
            naming.name(match_classes(job, dataset, types, &sets, census)?)?
        }
    };
    let profile = dataset.profiles.of_nodes()[node as usize];
    let texts = ValueTexts::new(store, dataset, types.values().iter().copied())?;
    let explained = types.of_profile(profile).iter().map(|own| TypeExplanation {
        found: named[own.number as usize].clone(),
        confidence: types.confidence(own).into(),
        reasons: reasons(dataset, types, (words, &texts), own.number as usize, profile),
    });
    Ok(explained.collect())
}

/// A class that is added to a node, or doubted.
struct Verdict {
    class: u32,
    confidence: f32,
    entailed: bool,
    clues: Vec<Clue>,
}

/// A node's added classes, and its suspects.
fn of_classes(
    job: &Job<'_>,
    sources: WordingSources<'_>,
    node: u64,
) -> Result<[Vec<ClassExplanation>; 2]> {
    let WordingSources { dataset, model, words, .. } = sources;
    let case = model.cases.of_nodes[node as usize];
    let verdict = |class: u32, confidence: f32, entailed: bool| {
        let clues = if entailed { Vec::new() } else { model.clues(case, class) };
        Verdict { class, confidence, entailed, clues }
    };
    let mut scorer = Scorer::new(model, Wanted::last(job, model)?);
    let added = scorer.score(case).iter();
    let added: Vec<Verdict> =
        added.map(|added| verdict(added.class, added.confidence, added.is_entailed())).collect();
    let mut doubted = Vec::new();
    if dataset.profiles.of_nodes().get(node as usize).is_some_and(|&at| dataset.is_typed(at)) {
        let suspects = Suspects::find(&job.store, model)?;
        let of_case = suspects.of(case).iter();
        doubted.extend(of_case.map(|suspect| verdict(suspect.class, suspect.confidence, false)));
    }
    let clues = added.iter().chain(&doubted).flat_map(|verdict| &verdict.clues);
    let wording = Wording::new(sources, clues)?;
    let explain = |verdict: &Verdict| ClassExplanation {
        class: dataset.vocabulary().class(verdict.class).to_owned(),
        name: words.class(verdict.class).to_owned(),
        confidence: verdict.confidence.into(),
        entailed: verdict.entailed,
        evidence: wording.evidence(node, &verdict.clues),
    };
    Ok([added, doubted].map(|verdicts| verdicts.iter().map(explain).collect()))
}

fn bare(iri: &str) -> &str {
    iri.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(iri)
}

/// The node of an instance.
fn find(table: &InstanceTable<'_>, instance: &str) -> Result<Option<u64>> {
    let bare = bare(instance);
    let as_written =
        if instance.starts_with("_:") { instance.to_owned() } else { format!("<{bare}>") };
    let (found, encoded) =
        (OnceLock::new(), instance.contains(['\\', '%']) || instance.starts_with("_:"));
    parallel::pieces(table.len(), |ids| {
        let text = &mut Vec::new();
        if found.get().is_some() {
            return Ok(());
        }
        table.visit(ids, |candidate| {
            let mut is_written = |style| {
                text.clear();
                put_instance(text, candidate.name, style);
                text == as_written.as_bytes()
            };
            if candidate.name == InstanceName::Iri(bare)
                || encoded && (is_written(Style::Table) || is_written(Style::Rdf))
            {
                found.get_or_init(|| candidate.node);
            }
            Ok(())
        })
    })?;
    Ok(found.get().copied())
}

fn reasons(
    dataset: &Dataset,
    types: &Types,
    (words, texts): (&Words<'_>, &ValueTexts),
    number: usize,
    profile: ProfileId,
) -> Vec<Reason> {
    let (entries, first_value) =
        (dataset.profiles.entries(profile), types.features.len() - types.values().len());
    let (vocabulary, own) = (dataset.vocabulary(), types.vectors().row(number));
    let items = entries.iter().map(|&entry| vocabulary.item(entry));
    // The feature of an `rdf:_N` is its own if the method has that, and else the one for them all.
    let is_member = |own: &Feature| rdf::is_member(vocabulary.term(own.term));
    let place = |own: Feature| {
        let (features, key) =
            (&types.features[..first_value], |own: &Feature| (own.incoming, own.term));
        let after = features.partition_point(|other| key(other) <= key(&own));
        let stands_for = |other: &Feature| {
            *other == own || other.incoming == own.incoming && is_member(other) && is_member(&own)
        };
        after.checked_sub(1).filter(|&at| stands_for(&features[at]))
    };
    let held: BTreeSet<usize> =
        items.filter_map(Feature::of).filter_map(place).chain(types.values_of(profile)).collect();
    let product =
        |part: &vector::Component| f64::from(part.weight) * types.weights[part.feature as usize];
    let has = |part: &vector::Component| held.contains(&(part.feature as usize));
    let total: f64 = own.iter().filter(|part| has(part)).map(product).sum();
    let reason = |part: &vector::Component| Reason {
        property: vocabulary.term(types.features[part.feature as usize].term).to_owned(),
        name: words.term(types.features[part.feature as usize].term).to_owned(),
        value: (part.feature as usize)
            .checked_sub(first_value)
            .map(|at| texts.word(words, types.values()[at])),
        incoming: types.features[part.feature as usize].incoming,
        contribution: has(part).then(|| product(part) / total),
        coverage: f64::from(part.holders) / types.list[number].instances as f64,
    };
    let mut reasons: Vec<Reason> = own
        .iter()
        .map(reason)
        .filter(|own| own.contribution.is_some() || own.coverage > 0.5)
        .collect();
    let rank = |own: &Reason| own.contribution.unwrap_or(own.coverage - 2.0);
    reasons.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    reasons
}
