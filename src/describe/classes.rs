//! Which stated class a type is, or is a part of.

use super::Census;
use crate::ingest::Vocabulary;
use crate::rdf;
use crate::report::{ClassMatch, MatchSource};

/// Below this F1 a type and a class differ more than they agree.
const LEAST_F1: f64 = 0.5;
/// A type is mostly a class that this share of its classified instances have.
pub(super) const MOSTLY: f64 = 0.6;
/// A class that this share of all classified instances have says next to nothing.
pub(super) const NEARLY_ALL: f64 = 0.9;

fn is_built_in(found: &ClassMatch) -> bool {
    rdf::UNIVERSAL_CLASSES.contains(&found.iri.as_str())
}

/// The best of some matches, if it is good enough. Of classes that tie, the one with the shorter
/// name wins, then the first.
pub(super) fn best_match(matches: impl Iterator<Item = ClassMatch>) -> Option<ClassMatch> {
    best(matches.filter(|found| found.f1 >= LEAST_F1), |_| false)
}

/// One that the type mostly is comes first, and then one that is not `commonplace`.
fn best(
    matches: impl Iterator<Item = ClassMatch>,
    commonplace: impl Fn(&ClassMatch) -> bool,
) -> Option<ClassMatch> {
    let rank = |own: &ClassMatch| {
        (own.precision < MOSTLY, commonplace(own), -own.f1, rdf::local_name(&own.iri).len())
    };
    matches
        .filter(|own| !is_built_in(own))
        .reduce(|best, own| if rank(&own) < rank(&best) { own } else { best })
}

/// As in the paper, instances without a class do not count.
pub(super) struct StatedClasses<'a> {
    vocabulary: &'a Vocabulary,
    census: &'a Census<'a>,
    /// The instances of each term, and those that have any class.
    sizes: Vec<f64>,
    classified: f64,
}

impl<'a> StatedClasses<'a> {
    pub fn new(vocabulary: &'a Vocabulary, census: &'a Census<'a>, all: &Census<'_>) -> Self {
        let mut sizes = vec![0.0; vocabulary.terms.len()];
        all.classes(0).for_each(|(class, size)| sizes[class as usize] = size as f64);
        Self { vocabulary, census, sizes, classified: all.classified(0) as f64 }
    }

    pub fn is_commonplace(&self, found: &ClassMatch) -> bool {
        let size = self.vocabulary.find(&found.iri).map_or(0.0, |class| self.sizes[class as usize]);
        found.source == MatchSource::Stated && size >= NEARLY_ALL * self.classified
    }

    /// `wanted` gets the instances in common, and those of the type and of the class.
    fn best_where(
        &self,
        number: usize,
        wanted: impl Fn(f64, f64, f64) -> bool,
    ) -> Option<ClassMatch> {
        let classified = self.census.classified(number) as f64;
        let matches = self.census.classes(number).filter_map(|(class, common)| {
            let (common, size) = (common as f64, self.sizes[class as usize]);
            let found = || {
                ClassMatch::new(
                    self.vocabulary.term(class),
                    MatchSource::Stated,
                    common,
                    classified,
                    size,
                )
            };
            wanted(common, classified, size).then(found)
        });
        best(matches, |own| self.is_commonplace(own))
    }

    /// The class that a type matches.
    pub fn matching(&self, number: usize) -> Option<ClassMatch> {
        self.best_where(number, |common, ours, theirs| 2.0 * common >= LEAST_F1 * (ours + theirs))
    }

    /// The class that a type mostly is, however small a part of it.
    pub fn prevailing(&self, number: usize) -> Option<ClassMatch> {
        self.best_where(number, |common, ours, _| common >= MOSTLY * ours)
    }
}
