//! Scores types against a graph's stated classes.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::{Dataset, Relation, iri_hash};
use crate::matrix::Signatures;
use crate::store::Store;

/// F1h; the mean F1 of a class with its best type; and that of a type with its best class or
/// superclass. The last two count each class or type of [`LEAST_INSTANCES`] once.
pub type Scores = [f64; 3];

const LEAST_INSTANCES: f64 = 20.0;

/// A stated class by its number, or all instances below a superclass by the hash of that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Stated(u32),
    Entailed(u64),
}

#[derive(Default, Clone)]
struct Members {
    /// The instances that have any class.
    typed: f64,
    by_class: HashMap<Class, f64>,
}

pub(super) struct Truth {
    of_signature: Vec<Members>,
    all: Members,
}

/// How one type compares with the classes.
pub(super) struct Match {
    typed: f64,
    best_stated: f64,
    best_of_all: f64,
    f1_by_class: Vec<(u32, f64)>,
}

impl Members {
    fn add(&mut self, other: &Self) {
        self.typed += other.typed;
        for (&class, count) in &other.by_class {
            *self.by_class.entry(class).or_default() += count;
        }
    }
}

/// All that `links` lead to from `start`.
fn reachable(links: &[[u64; 2]], start: u64) -> HashSet<u64> {
    let mut seen = HashSet::default();
    let mut open = vec![start];
    while let Some(below) = open.pop() {
        let from = links[links.partition_point(|link| link[0] < below)..].iter();
        let above = from.take_while(|link| link[0] == below).map(|link| link[1]);
        open.extend(above.filter(|&class| seen.insert(class)));
    }
    seen
}

impl Truth {
    pub fn new(store: &Store, dataset: &Dataset, signatures: &Signatures) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let links = dataset.catalog.sorted_links(store, Relation::SubClassOf)?;
        let with_superclasses = |term: u32| {
            let class = iri_hash(vocabulary.term(term));
            reachable(&links, class).into_iter().chain([class]).map(Class::Entailed).collect()
        };
        let entailed: Vec<Vec<Class>> =
            vocabulary.class_items().iter().map(|item| with_superclasses(item.term)).collect();
        let mut truth = Self {
            of_signature: vec![Members::default(); signatures.len()],
            all: Members::default(),
        };
        for profile in dataset.profiles.ids().filter(|&profile| dataset.is_typed(profile)) {
            let typed = dataset.profiles.count(profile) as f64;
            let mut members = Members { typed, ..Members::default() };
            for class in vocabulary.class_numbers(dataset.profiles.entries(profile)) {
                let classes =
                    entailed[class as usize].iter().copied().chain([Class::Stated(class)]);
                members.by_class.extend(classes.map(|class| (class, typed)));
            }
            truth.of_signature[signatures.of(profile).index()].add(&members);
            truth.all.add(&members);
        }
        Ok(truth)
    }

    pub fn compare(&self, signatures: impl Iterator<Item = u32>) -> Match {
        let mut members = Members::default();
        signatures.for_each(|signature| members.add(&self.of_signature[signature as usize]));
        let typed = members.typed;
        let mut found =
            Match { typed, best_stated: 0.0, best_of_all: 0.0, f1_by_class: Vec::new() };
        for (class, common) in members.by_class {
            let f1 = 2.0 * common / (typed + self.all.by_class[&class]);
            found.best_of_all = found.best_of_all.max(f1);
            if let Class::Stated(number) = class {
                found.best_stated = found.best_stated.max(f1);
                found.f1_by_class.push((number, f1));
            }
        }
        found
    }

    pub fn scores<'a>(&self, types: impl Iterator<Item = &'a Match> + Clone) -> Scores {
        let mut best_by_class = Vec::new();
        for &(class, f1) in types.clone().flat_map(|found| &found.f1_by_class) {
            best_by_class.resize(best_by_class.len().max(class as usize + 1), 0.0);
            best_by_class[class as usize] = f1.max(best_by_class[class as usize]);
        }
        let classes = self.all.by_class.iter().filter_map(|(class, &size)| match *class {
            Class::Stated(at) => {
                Some((size, best_by_class.get(at as usize).copied().unwrap_or(0.0)))
            }
            Class::Entailed(_) => None,
        });
        let once_if_large = |(size, f1): (f64, f64)| (f64::from(size >= LEAST_INSTANCES), f1);
        let forward = weighted_mean(classes.clone());
        let backward = weighted_mean(types.clone().map(|found| (found.typed, found.best_stated)));
        [
            2.0 * forward * backward / (forward + backward).max(f64::MIN_POSITIVE),
            weighted_mean(classes.map(once_if_large)),
            weighted_mean(types.map(|found| once_if_large((found.typed, found.best_of_all)))),
        ]
    }
}

/// Of pairs of a weight and a value.
fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut weights = f64::MIN_POSITIVE;
    let mut sum = 0.0;
    for (weight, value) in pairs {
        weights += weight;
        sum += weight * value;
    }
    sum / weights
}
