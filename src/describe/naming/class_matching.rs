//! Which class a type is, or is a part of. In go the types and the counts of classes, superclasses
//! included. Out come, for each type, the class that it matches by F1 and the class that it mostly is.
//!
//! As in the paper, instances without a class do not count.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};

use super::class_counts::ClassCounts;
use super::{Census, TypeSets};
use crate::error::Result;
use crate::ingest::{Dataset, SuperclassIris, Vocabulary};
use crate::job::Job;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource};
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Array, Rows};

/// Below this F1 a type and a class differ more than they agree.
const LEAST_F1: f64 = 0.5;
/// A type is mostly a class that this share of its classified instances have.
pub(super) const MOSTLY: f64 = 0.6;
/// A class that this share of all classified instances have says next to nothing.
pub(super) const NEARLY_ALL: f64 = 0.9;
/// A subclass is taken in place of the best class if it has this share of its F1. This and the
/// next share were judged by reading the names of the DBpedia and Wikidata samples.
const NEARLY_AS_GOOD: f64 = 0.9;
/// A superclass of more than this share of all classified instances names no type that is only a part
/// of it, unless some type matches it.
const BROAD: f64 = 0.1;
/// So many classes are tested for being a subclass of the best, as each test is a search.
const MOST_RIVALS: usize = 32;

/// The best of some matches, if it is good enough. One that the type mostly is comes first. Of
/// classes that tie, the one with the shorter name wins, then the first.
pub(super) fn best_match(matches: impl Iterator<Item = ClassMatch>) -> Option<ClassMatch> {
    let rank = |found: &ClassMatch| {
        (found.precision < MOSTLY, -found.f1, rdf::local_name(&found.iri).len())
    };
    matches
        .filter(|found| found.f1 >= LEAST_F1 && !is_built_in(&found.iri))
        .reduce(|best, found| if rank(&found) < rank(&best) { found } else { best })
}

fn is_built_in(iri: &str) -> bool {
    rdf::UNIVERSAL_CLASSES.contains(&iri)
}

/// The classes of one type.
#[derive(Clone, Default)]
pub(crate) struct TypeClasses {
    pub matched: Option<ClassMatch>,
    /// Whether nearly all classified instances of the dump have the matched class.
    pub(super) is_commonplace: bool,
    /// The IRI of the class that the type mostly is, however small a part of it.
    pub(super) prevailing: Option<String>,
}

/// What a type and a class of the graph have in common. Sizes count classified instances.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Overlap {
    class: u64,
    common: f64,
    type_size: f64,
    class_size: f64,
}

impl Overlap {
    fn class(&self) -> u32 {
        self.class as u32
    }

    fn f1(&self) -> f64 {
        2.0 * self.common / (self.type_size + self.class_size)
    }

    fn is_most_of_type(&self) -> bool {
        self.common >= MOSTLY * self.type_size
    }

    /// Whether Cohen's kappa, which is the F1 less what chance gives, reaches the least F1.
    fn agrees_beyond_chance(&self, classified: f64) -> bool {
        let by_chance = self.type_size * self.class_size / classified;
        let mean_size = (self.type_size + self.class_size) / 2.0;
        self.common - by_chance >= LEAST_F1 * (mean_size - by_chance)
    }
}

/// The classes of each type. `census` has a group for each.
pub(crate) fn match_classes(
    job: &Job<'_>,
    dataset: &Dataset,
    types: &Types,
    sets: &TypeSets,
    census: &Census<'_>,
) -> Result<Vec<TypeClasses>> {
    let vocabulary = dataset.vocabulary();
    let count = types.list.len();
    if types.are_stated || vocabulary.class_items().is_empty() {
        let itself =
            |class| ClassMatch::new(vocabulary.term(class), MatchSource::Stated, 1.0, 1.0, 1.0);
        let matches = (0..count).map(|number| types.class(number).map(itself));
        return Ok(matches.map(|matched| TypeClasses { matched, ..Default::default() }).collect());
    }
    let counts = ClassCounts::new(job, dataset, sets)?;
    let new_counter = || counts.counter();
    let candidates = Rows::build_uneven(&job.store, count, new_counter, |counter, number, out| {
        let overlaps = counts.of_type(number, counter).map(|(class, common)| Overlap {
            class: class.into(),
            common: common as f64,
            type_size: census.classified(number) as f64,
            class_size: counts.instances[class as usize] as f64,
        });
        out.extend(overlaps.filter(|found| found.f1() >= LEAST_F1 || found.is_most_of_type()));
        Ok(())
    })?;
    let chooser = Chooser::new(job, dataset, &counts, candidates.view().values())?;

    let of_type = |number: usize| candidates.view().row(number).iter();
    let matches = parallel::map(count, |number| {
        Ok(chooser.best(of_type(number).filter(|overlap| chooser.is_match(overlap))))
    })?;
    let mut matched_classes: Vec<u32> = matches.iter().flatten().map(Overlap::class).collect();
    matched_classes.sort_unstable();
    let may_prevail = |overlap: &&Overlap| {
        overlap.is_most_of_type()
            && (!chooser.is_broad_superclass(overlap)
                || matched_classes.binary_search(&overlap.class()).is_ok())
    };
    parallel::map(count, |number| {
        let prevailing = chooser.best(of_type(number).filter(may_prevail));
        Ok(TypeClasses {
            matched: matches[number].and_then(|overlap| chooser.class_match(&overlap)),
            is_commonplace: matches[number].is_some_and(|overlap| chooser.is_commonplace(&overlap)),
            prevailing: prevailing.and_then(|overlap| chooser.iri(&overlap)).map(str::to_owned),
        })
    })
}

/// Chooses among the classes that overlap a type.
struct Chooser<'a> {
    vocabulary: &'a Vocabulary,
    counts: &'a ClassCounts<'a>,
    superclass_iris: SuperclassIris,
}

impl<'a> Chooser<'a> {
    fn new(
        job: &Job<'_>,
        dataset: &'a Dataset,
        counts: &'a ClassCounts<'a>,
        candidates: &[Overlap],
    ) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let stated = vocabulary.class_items().len() as u32;
        let unstated = candidates.iter().map(Overlap::class).filter(|&class| class >= stated);
        let mut hashes =
            Array::collect(&job.store, unstated.map(|class| counts.graph.hash(class)))?;
        parallel::sort(&mut hashes, Ord::cmp)?;
        hashes.dedup();
        let superclass_iris = SuperclassIris::find(job, dataset, &hashes)?;
        Ok(Self { vocabulary, counts, superclass_iris })
    }

    /// None for a class that can name nothing, such as a blank node or `owl:Thing`.
    fn iri(&self, overlap: &Overlap) -> Option<&str> {
        let iri = match self.vocabulary.class_items().get(overlap.class as usize) {
            Some(item) => self.vocabulary.term(item.term),
            None => self.superclass_iris.get(self.counts.graph.hash(overlap.class()))?,
        };
        Some(iri).filter(|iri| !is_built_in(iri))
    }

    fn class_match(&self, overlap: &Overlap) -> Option<ClassMatch> {
        let Overlap { common, type_size, class_size, .. } = *overlap;
        let iri = self.iri(overlap)?;
        Some(ClassMatch::new(iri, MatchSource::Stated, common, type_size, class_size))
    }

    /// Whether a class has most of its instances only through its subclasses.
    fn is_superclass(&self, overlap: &Overlap) -> bool {
        2.0 * (self.counts.stated_instances[overlap.class as usize] as f64) < overlap.class_size
    }

    fn is_broad_superclass(&self, overlap: &Overlap) -> bool {
        self.is_superclass(overlap) && overlap.class_size > BROAD * self.counts.classified as f64
    }

    fn is_commonplace(&self, overlap: &Overlap) -> bool {
        overlap.class_size >= NEARLY_ALL * self.counts.classified as f64
    }

    /// Any large type has a good F1 with the top of a hierarchy, so a superclass must beat chance.
    fn is_match(&self, overlap: &Overlap) -> bool {
        overlap.f1() >= LEAST_F1
            && (!self.is_superclass(overlap)
                || overlap.agrees_beyond_chance(self.counts.classified as f64))
    }

    /// One that the type mostly is comes first, then one that is not commonplace, then the best F1.
    /// That class gives way to its most specific subclass that is nearly as good.
    fn best<'o>(&self, overlaps: impl Iterator<Item = &'o Overlap>) -> Option<Overlap> {
        let tier = |overlap: &Overlap| (!overlap.is_most_of_type(), self.is_commonplace(overlap));
        let depth = |overlap: &Overlap| self.counts.graph.depth(overlap.class());
        let rank = |overlap: &Overlap| {
            let spelling = self.iri(overlap).map(|iri| (rdf::local_name(iri).len(), iri));
            let stated = self.counts.stated_instances[overlap.class as usize];
            // Positive numbers have the order of their bits.
            let f1 = overlap.f1().to_bits();
            (tier(overlap), Reverse(f1), Reverse(stated), Reverse(depth(overlap)), spelling)
        };
        let mut ranked: Vec<Overlap> =
            overlaps.filter(|overlap| self.iri(overlap).is_some()).copied().collect();
        ranked.sort_by_cached_key(rank);
        let first = *ranked.first()?;
        let rivals = ranked.iter().take_while(|overlap| {
            tier(overlap) == tier(&first) && overlap.f1() >= NEARLY_AS_GOOD * first.f1()
        });
        let mut rivals: Vec<&Overlap> =
            rivals.filter(|rival| depth(rival) > depth(&first)).collect();
        if rivals.is_empty() {
            return Some(first);
        }
        rivals.sort_by_key(|rival| Reverse(depth(rival)));
        let mut search = self.counts.search();
        let mut leads_to = |lower: &Overlap, upper: &Overlap| {
            search.closure(&[lower.class()]).contains(&upper.class())
        };
        let mut deepest = rivals.into_iter().take(MOST_RIVALS).copied();
        Some(
            deepest
                .find(|rival| leads_to(rival, &first) && !leads_to(&first, rival))
                .unwrap_or(first),
        )
    }
}
