//! Compares the discovered types with the classes that the dump states.
//!
//! In go the types and the counts of classes, superclasses included. Out come two classes for each
//! type, either of which may be missing:
//!
//! - The *matched* class has about the same instances as the type, by their F1 score.
//! - The *majority* class is one that most of the type's instances have, however large the class
//!   is. A type of ferries matches no class if ferries are a tenth of `Ship`, but `Ship` is its
//!   majority.
//!
//! As in the StaTIX paper, only *classified* instances count: those that have any stated class.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::class_counts::ClassCounts;
use crate::describe::statistics::TypedDataset;
use crate::error::Result;
use crate::ingest::{Dataset, SuperclassIris, Vocabulary};
use crate::job::Job;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource, Overlap};
use crate::runtime::parallel;
use crate::store::{Array, Rows};

/// Below this F1 a type and a class differ more than they agree.
const MIN_F1: f64 = 0.5;
/// A class is the majority of a type if this share of the type's classified instances have it.
pub(super) const MAJORITY_SHARE: f64 = 0.6;
/// A class is *ubiquitous*, and so hardly tells types apart, if this share of all classified
/// instances have it. Names use the same share for "nearly all of a type" and "nearly all of a
/// class".
pub(super) const NEARLY_ALL_SHARE: f64 = 0.9;
/// A subclass is taken in place of the best class if it has this share of that class's F1. This and
/// [`BROAD_SHARE`] were judged by reading the names of the DBpedia and Wikidata samples.
const SUBCLASS_F1_SHARE: f64 = 0.9;
/// A superclass with more than this share of all classified instances is too broad to be a majority
/// class, unless some type matches it.
const BROAD_SHARE: f64 = 0.1;
/// At most this many classes are tested for being a subclass of the best, as each test is a search.
const MAX_SUBCLASS_TESTS: usize = 32;

/// The classes of one type.
#[derive(Clone, Default)]
pub(crate) struct TypeClasses {
    pub(super) matched: Option<ClassMatch>,
    /// Whether nearly all classified instances of the dump have the matched class.
    pub(super) match_is_ubiquitous: bool,
    /// The IRI of the majority class.
    pub(super) majority_class: Option<String>,
}

/// A class that shares instances with a type. `class` is its number in the graph of classes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    class: u64,
    overlap: Overlap,
}

impl Candidate {
    fn class(&self) -> u32 {
        self.class as u32
    }

    fn f1(&self) -> f64 {
        self.overlap.f1()
    }

    fn is_majority(&self) -> bool {
        self.overlap.common >= MAJORITY_SHARE * self.overlap.type_size
    }

    /// Whether Cohen's kappa, which is the F1 corrected for chance, reaches [`MIN_F1`].
    fn agrees_beyond_chance(&self, classified: f64) -> bool {
        let Overlap { common, type_size, class_size } = self.overlap;
        let common_by_chance = type_size * class_size / classified;
        let mean_size = (type_size + class_size) / 2.0;
        common - common_by_chance >= MIN_F1 * (mean_size - common_by_chance)
    }
}

/// Finds the matched class and the majority class of each type.
pub(crate) fn match_classes(job: &Job<'_>, typed: &TypedDataset<'_>) -> Result<Vec<TypeClasses>> {
    let type_count = typed.type_count();
    if typed.types.are_stated || typed.dataset.vocabulary().class_items().is_empty() {
        return Ok((0..type_count).map(|number| trivial_match(typed, number)).collect());
    }
    let counts = ClassCounts::new(job, typed.dataset, &typed.type_sets)?;
    let candidates = find_candidates(job, typed, &counts)?;
    let chooser = ClassChooser::new(job, typed.dataset, &counts, candidates.view().values())?;

    let candidates_of = |type_number: usize| candidates.view().row(type_number).iter();
    let matches = parallel::map(type_count, |number| {
        Ok(chooser.best(candidates_of(number).filter(|candidate| chooser.is_match(candidate))))
    })?;
    let mut matched_classes: Vec<u32> = matches.iter().flatten().map(Candidate::class).collect();
    matched_classes.sort_unstable();
    let is_usable_majority = |candidate: &&Candidate| {
        candidate.is_majority()
            && (!chooser.is_broad_superclass(candidate)
                || matched_classes.binary_search(&candidate.class()).is_ok())
    };
    parallel::map(type_count, |number| {
        let matched = matches[number];
        let majority = chooser.best(candidates_of(number).filter(is_usable_majority));
        Ok(TypeClasses {
            matched: matched.and_then(|candidate| chooser.class_match(&candidate)),
            match_is_ubiquitous: matched.is_some_and(|candidate| chooser.is_ubiquitous(&candidate)),
            majority_class: majority
                .and_then(|candidate| chooser.iri(&candidate))
                .map(str::to_owned),
        })
    })
}

/// A type that is a stated class (`--method stated`) matches itself. Any other gets no class.
fn trivial_match(typed: &TypedDataset<'_>, type_number: usize) -> TypeClasses {
    let identical = Overlap { common: 1.0, type_size: 1.0, class_size: 1.0 };
    let iri = typed.types.class(type_number).map(|class| typed.dataset.vocabulary().term(class));
    let matched = iri.map(|iri| ClassMatch::new(iri, MatchSource::Stated, identical));
    TypeClasses { matched, ..TypeClasses::default() }
}

/// For each type, the classes that overlap it enough to be its match or its majority.
fn find_candidates(
    job: &Job<'_>,
    typed: &TypedDataset<'_>,
    counts: &ClassCounts<'_>,
) -> Result<Rows<Candidate>> {
    let new_counter = || counts.new_counter();
    Rows::build_uneven(&job.store, typed.type_count(), new_counter, |counter, type_number, out| {
        let type_size = typed.type_counts.classified(type_number) as f64;
        for (class, common) in counts.of_type(type_number, counter) {
            let class_size = counts.instances[class as usize] as f64;
            let overlap = Overlap { common: common as f64, type_size, class_size };
            let candidate = Candidate { class: class.into(), overlap };
            if candidate.f1() >= MIN_F1 || candidate.is_majority() {
                out.push(candidate);
            }
        }
        Ok(())
    })
}

/// The better of the best match so far and a new one, among those that are good enough. A majority
/// class comes first, then the higher F1, then the shorter local name, and then the earlier match.
pub(super) fn better_match(
    best: Option<ClassMatch>,
    challenger: Option<ClassMatch>,
) -> Option<ClassMatch> {
    let rank = |class: &ClassMatch| {
        (class.precision < MAJORITY_SHARE, -class.f1, rdf::local_name(&class.iri).len())
    };
    best.into_iter()
        .chain(challenger)
        .filter(|class| class.f1 >= MIN_F1 && !is_universal(&class.iri))
        .reduce(|best, challenger| if rank(&challenger) < rank(&best) { challenger } else { best })
}

/// Whether everything has this class, as with `owl:Thing`.
fn is_universal(iri: &str) -> bool {
    rdf::UNIVERSAL_CLASSES.contains(&iri)
}

/// Chooses among the classes that overlap a type.
struct ClassChooser<'a> {
    vocabulary: &'a Vocabulary,
    counts: &'a ClassCounts<'a>,
    /// The IRIs of the candidates that no instance is stated to have. The vocabulary lacks them.
    superclass_iris: SuperclassIris,
}

impl<'a> ClassChooser<'a> {
    fn new(
        job: &Job<'_>,
        dataset: &'a Dataset,
        counts: &'a ClassCounts<'a>,
        candidates: &[Candidate],
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        // The graph numbers the stated classes first.
        let stated_count = vocabulary.class_items().len() as u32;
        let unstated =
            candidates.iter().map(Candidate::class).filter(|&class| class >= stated_count);
        let mut hashes =
            Array::collect(&job.store, unstated.map(|class| counts.graph.hash(class)))?;
        parallel::sort(&mut hashes, Ord::cmp)?;
        hashes.dedup();
        let superclass_iris = SuperclassIris::find(job, dataset, &hashes)?;
        Ok(Self { vocabulary, counts, superclass_iris })
    }

    /// The IRI of a class, unless it is useless as a name, like a blank node or `owl:Thing`.
    fn iri(&self, candidate: &Candidate) -> Option<&str> {
        let iri = match self.vocabulary.class_items().get(candidate.class as usize) {
            Some(stated_class) => self.vocabulary.term(stated_class.term),
            None => self.superclass_iris.get(self.counts.graph.hash(candidate.class()))?,
        };
        Some(iri).filter(|iri| !is_universal(iri))
    }

    fn class_match(&self, candidate: &Candidate) -> Option<ClassMatch> {
        Some(ClassMatch::new(self.iri(candidate)?, MatchSource::Stated, candidate.overlap))
    }

    /// Whether a class has most of its instances only through its subclasses.
    fn is_superclass(&self, candidate: &Candidate) -> bool {
        let stated = self.counts.stated_instances[candidate.class as usize] as f64;
        2.0 * stated < candidate.overlap.class_size
    }

    fn is_broad_superclass(&self, candidate: &Candidate) -> bool {
        self.is_superclass(candidate)
            && candidate.overlap.class_size > BROAD_SHARE * self.counts.classified as f64
    }

    fn is_ubiquitous(&self, candidate: &Candidate) -> bool {
        candidate.overlap.class_size >= NEARLY_ALL_SHARE * self.counts.classified as f64
    }

    /// Any large type has a good F1 with the top of a hierarchy, so a superclass must also agree
    /// with the type beyond chance.
    fn is_match(&self, candidate: &Candidate) -> bool {
        candidate.f1() >= MIN_F1
            && (!self.is_superclass(candidate)
                || candidate.agrees_beyond_chance(self.counts.classified as f64))
    }

    /// Ranks the candidates: a majority class comes first, then one that is not ubiquitous, then
    /// the best F1. The winner is replaced by its deepest subclass that is nearly as good, since
    /// `Ship` says more than `Vehicle`.
    fn best<'c>(&self, candidates: impl Iterator<Item = &'c Candidate>) -> Option<Candidate> {
        let tier =
            |candidate: &Candidate| (!candidate.is_majority(), self.is_ubiquitous(candidate));
        let depth = |candidate: &Candidate| self.counts.graph.depth(candidate.class());
        let rank = |candidate: &Candidate| {
            let spelling = self.iri(candidate).map(|iri| (rdf::local_name(iri).len(), iri));
            let stated = self.counts.stated_instances[candidate.class as usize];
            // Positive floating-point numbers have the same order as their bits.
            let f1 = candidate.f1().to_bits();
            (tier(candidate), Reverse(f1), Reverse(stated), Reverse(depth(candidate)), spelling)
        };
        let mut ranked: Vec<Candidate> =
            candidates.filter(|candidate| self.iri(candidate).is_some()).copied().collect();
        ranked.sort_by_cached_key(rank);
        let winner = *ranked.first()?;
        let nearly_as_good = ranked.iter().take_while(|candidate| {
            tier(candidate) == tier(&winner) && candidate.f1() >= SUBCLASS_F1_SHARE * winner.f1()
        });
        let mut deeper: Vec<&Candidate> =
            nearly_as_good.filter(|candidate| depth(candidate) > depth(&winner)).collect();
        if deeper.is_empty() {
            return Some(winner);
        }
        deeper.sort_by_key(|candidate| Reverse(depth(candidate)));
        let mut search = self.counts.new_search();
        let mut is_subclass = |lower: &Candidate, upper: &Candidate| {
            search.closure(&[lower.class()]).contains(&upper.class())
        };
        // Subclass statements may form cycles, so both directions are tested.
        let subclass = deeper
            .into_iter()
            .take(MAX_SUBCLASS_TESTS)
            .find(|candidate| is_subclass(candidate, &winner) && !is_subclass(&winner, candidate));
        Some(subclass.copied().unwrap_or(winner))
    }
}
