//! The ground truth for tuning: scores discovered types against the classes that a graph states.
//!
//! A type goes in as a list of *signatures* (distinct sets of features, each of which stands for
//! the instances that have it). It is compared with each class by
//!
//! ```text
//! F1 = 2 × instances in both / (instances in the type + instances in the class)
//! ```
//!
//! in which instances without any class do not count. The best F1s give the three [`Scores`].

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::ingest::{Dataset, Relation, iri_hash};
use crate::matrix::Signatures;
use crate::store::Store;

/// Three scores from 0 to 1, in this order:
///
/// 1. *F1h*, as in [`crate::Scores::f1h`].
/// 2. *Classes found*: the mean F1 of a class with its best type.
/// 3. *Types right*: the mean F1 of a type with its best class or superclass.
///
/// The last two are unweighted means over the classes or types with at least 20 instances.
pub type Scores = [f64; 3];

/// Smaller classes and types count only for F1h.
const MIN_INSTANCES: f64 = 20.0;

/// A set of instances that a type may match.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    /// The instances that are stated to have the class with this number.
    Stated(u32),
    /// The instances of the class whose IRI has this hash, and those of all its subclasses.
    Entailed(u64),
}

/// How many of some instances are in each class.
#[derive(Default, Clone)]
struct ClassCounts {
    /// The number of instances that have any class.
    typed: f64,
    by_class: HashMap<Class, f64>,
}

impl ClassCounts {
    fn add(&mut self, more: &Self) {
        self.typed += more.typed;
        for (&class, count) in &more.by_class {
            *self.by_class.entry(class).or_default() += count;
        }
    }
}

pub(super) struct Truth {
    of_signature: Vec<ClassCounts>,
    of_graph: ClassCounts,
    /// The number of stated classes.
    class_count: usize,
}

/// How one type compares with the classes.
#[derive(Default)]
pub(super) struct TypeMatch {
    /// The number of the type's instances that have any class.
    size: f64,
    /// The highest F1 with a stated class.
    best_stated_f1: f64,
    /// The highest F1 with a stated or an entailed class.
    best_f1: f64,
    /// The number of each stated class that shares instances with the type, and their F1.
    f1_by_class: Vec<(u32, f64)>,
}

/// The direct and indirect superclasses of `class`, by depth-first search. `links` has the sorted
/// pairs `[subclass, superclass]`, and classes are the hashes of their IRIs.
fn superclasses(links: &[[u64; 2]], class: u64) -> HashSet<u64> {
    let mut visited = HashSet::default();
    let mut stack = vec![class];
    while let Some(current) = stack.pop() {
        let first_link = links.partition_point(|&[subclass, _]| subclass < current);
        for &[subclass, superclass] in &links[first_link..] {
            if subclass != current {
                break;
            }
            if visited.insert(superclass) {
                stack.push(superclass);
            }
        }
    }
    visited
}

impl Truth {
    pub fn new(store: &Store, dataset: &Dataset, signatures: &Signatures) -> Result<Self> {
        let vocabulary = dataset.vocabulary();
        let links = dataset.catalog.sorted_relation(store, Relation::SubClassOf)?;
        let entailed_by = |term: u32| {
            let class = iri_hash(vocabulary.term(term));
            superclasses(&links, class).into_iter().chain([class]).map(Class::Entailed).collect()
        };
        let entailed_classes: Vec<Vec<Class>> =
            vocabulary.class_items().iter().map(|class| entailed_by(class.term)).collect();
        let mut of_signature = vec![ClassCounts::default(); signatures.len()];
        let mut of_graph = ClassCounts::default();
        // A profile stands for instances that have the same classes and the same signature.
        for profile in dataset.profiles.ids().filter(|&profile| dataset.is_typed(profile)) {
            let instances = dataset.profiles.count(profile) as f64;
            let mut counts = ClassCounts { typed: instances, ..ClassCounts::default() };
            for stated in vocabulary.class_numbers(dataset.profiles.entries(profile)) {
                for &entailed in &entailed_classes[stated as usize] {
                    counts.by_class.insert(entailed, instances);
                }
                counts.by_class.insert(Class::Stated(stated), instances);
            }
            of_signature[signatures.of(profile).index()].add(&counts);
            of_graph.add(&counts);
        }
        Ok(Self { of_signature, of_graph, class_count: entailed_classes.len() })
    }

    /// Compares the type that consists of `signatures` with each class.
    pub fn match_type(&self, signatures: &[u32]) -> TypeMatch {
        let mut counts = ClassCounts::default();
        for &signature in signatures {
            counts.add(&self.of_signature[signature as usize]);
        }
        let mut type_match = TypeMatch { size: counts.typed, ..TypeMatch::default() };
        for (class, in_both) in counts.by_class {
            let f1 = 2.0 * in_both / (type_match.size + self.of_graph.by_class[&class]);
            type_match.best_f1 = type_match.best_f1.max(f1);
            if let Class::Stated(number) = class {
                type_match.best_stated_f1 = type_match.best_stated_f1.max(f1);
                type_match.f1_by_class.push((number, f1));
            }
        }
        type_match
    }

    /// Scores a selection, given the match of each of its types.
    pub fn scores<'a>(&self, types: impl Iterator<Item = &'a TypeMatch>) -> Scores {
        let mut type_f1 = WeightedMean::new();
        let mut types_right = WeightedMean::new();
        let mut best_f1_of_class: Vec<f64> = Vec::new();
        for type_match in types {
            type_f1.add(type_match.best_stated_f1, type_match.size);
            if type_match.size >= MIN_INSTANCES {
                types_right.add(type_match.best_f1, 1.0);
            }
            for &(class, f1) in &type_match.f1_by_class {
                let class = class as usize;
                best_f1_of_class.resize(best_f1_of_class.len().max(class + 1), 0.0);
                best_f1_of_class[class] = f1.max(best_f1_of_class[class]);
            }
        }

        let mut class_f1 = WeightedMean::new();
        let mut classes_found = WeightedMean::new();
        // The classes go by number, as a sum of floats depends on its order.
        for number in 0..self.class_count {
            let Some(&size) = self.of_graph.by_class.get(&Class::Stated(number as u32)) else {
                continue;
            };
            let best_f1 = best_f1_of_class.get(number).copied().unwrap_or(0.0);
            class_f1.add(best_f1, size);
            if size >= MIN_INSTANCES {
                classes_found.add(best_f1, 1.0);
            }
        }
        let f1h = harmonic_mean(class_f1.value(), type_f1.value());
        [f1h, classes_found.value(), types_right.value()]
    }
}

fn harmonic_mean(first: f64, second: f64) -> f64 {
    2.0 * first * second / (first + second).max(f64::MIN_POSITIVE)
}

struct WeightedMean {
    weighted_sum: f64,
    total_weight: f64,
}

impl WeightedMean {
    /// The total weight starts just above 0, so that the mean of nothing is 0.
    fn new() -> Self {
        Self { weighted_sum: 0.0, total_weight: f64::MIN_POSITIVE }
    }

    fn add(&mut self, value: f64, weight: f64) {
        self.total_weight += weight;
        self.weighted_sum += weight * value;
    }

    fn value(&self) -> f64 {
        self.weighted_sum / self.total_weight
    }
}
