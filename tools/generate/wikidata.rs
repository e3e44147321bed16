//! The Wikidata shape of dump, whose classes are hard to find. It has opaque IRIs, a deep tree of
//! classes, labels in many languages, and Zipf's law in its classes, predicates and link targets.
//!
//! Class `n` has the IRI `Qn`, and the instances are numbered after the classes. Instance `i` takes
//! its class from a shuffled table, at `i` modulo the table's length. As in Wikidata, a *claim* is
//! a statement whose predicate is one of `P0`, `P1` and so on.
//!
//! *Twins* are two classes with the same properties, incoming ones too. Of every 20 classes, the
//! twins 2 and 3 differ only in a literal value, and 6 and 7 only in the class of a link's target.

use std::ops::Range;

use super::args::Args;
use super::random::{happens, mix, zipf};
use super::statements::Statements;
use super::wikidata_line::Line;

const TRIPLES_PER_INSTANCE: u64 = 51;
const MAX_TABLE_LEN: u64 = 1 << 21;
const LANGUAGES: [&str; 24] = [
    "en", "de", "fr", "es", "nl", "it", "ru", "pl", "sv", "pt", "ja", "zh", "ar", "uk", "ca", "cs",
    "fi", "hu", "ko", "tr", "he", "id", "pt-br", "zh-hant",
];

const PREDICATES: u64 = 10_000;
/// The last two predicates serve only to tell twins apart.
const ORDINARY_PREDICATES: u64 = PREDICATES - 2;
const TWIN_VALUE_PREDICATE: u64 = PREDICATES - 2;
const TWIN_LINK_PREDICATE: u64 = PREDICATES - 1;
/// The pattern of twins repeats after this many classes.
const TWIN_PERIOD: u64 = 20;

const PROPERTIES_PER_CLASS: usize = 15;
/// A class draws this many properties itself, and inherits the others from its superclasses.
const PROPERTIES_PER_LEVEL: u64 = 3;
const MAX_VALUES_PER_PROPERTY: usize = 5;
/// This share of the instances also have a few random properties.
const NOISY_SHARE: f64 = 0.17;
const NOISE_PROPERTIES: usize = 3;
/// Links lead to this share of a class's instances, and mostly to the first of those.
const LINKED_SHARE: f64 = 0.08;

// A slot is one statement that an instance may have. These are the slots, in order.
const CLASS_SLOT: usize = 0;
const TWIN_SLOT: usize = 1;
const FIRST_LABEL: usize = 2;
const FIRST_DESCRIPTION: usize = FIRST_LABEL + LANGUAGES.len();
const FIRST_CLAIM: usize = FIRST_DESCRIPTION + LANGUAGES.len();
const FIRST_NOISE: usize = FIRST_CLAIM + PROPERTIES_PER_CLASS * MAX_VALUES_PER_PROPERTY;
const SLOT_COUNT: usize = FIRST_NOISE + NOISE_PROPERTIES;

/// For the second of two twins, the first. For any other class, the class itself.
fn first_twin(class: u64) -> u64 {
    class - u64::from(matches!(class % TWIN_PERIOD, 3 | 7))
}

/// The superclass, whose number is 30% to 90% of the class's. Class 0 is the root.
fn superclass(class: u64) -> Option<u64> {
    let class = first_twin(class);
    (class > 0).then(|| first_twin(class * (30 + mix(class, 1) % 60) / 100))
}

/// Whether the predicate leads to instances. All others lead to literals.
fn is_link(predicate: u64) -> bool {
    predicate % 3 == 1
}

/// The distinct predicates of a class: those that it draws itself, then those of its superclass,
/// and so on upwards.
fn properties_of(class: u64, class_count: u64, seed: u64) -> [u16; PROPERTIES_PER_CLASS] {
    let mut ancestors = std::iter::successors(Some(first_twin(class)), |&class| superclass(class));
    let mut predicates = Vec::new();
    let mut level = 0;
    while predicates.len() < PROPERTIES_PER_CLASS {
        // Above the root, unused class numbers supply the predicates that are still missing.
        let ancestor = ancestors.next().unwrap_or(class_count + level);
        for draw in 0..PROPERTIES_PER_LEVEL {
            let predicate = zipf(mix(mix(seed, ancestor), draw), ORDINARY_PREDICATES) as u16;
            if !predicates.contains(&predicate) {
                predicates.push(predicate);
            }
        }
        level += 1;
    }
    std::array::from_fn(|index| predicates[index])
}

/// The number of values that an instance has for the property at `index` of its class.
fn value_count(instance_random: u64, index: usize, predicate: u64) -> usize {
    // The index is inverted to get other random bits than the slot of the same number has.
    let random = mix(instance_random, !(index as u64));
    let is_optional = index + 1 == PROPERTIES_PER_CLASS;
    if is_optional && random >> 63 == 0 {
        0
    } else if is_link(predicate) {
        2 + random as usize % 4
    } else {
        1
    }
}

pub struct Wikidata {
    args: Args,
    instance_count: u64,
    /// A small dump has fewer classes than were asked for.
    class_count: u64,
    class_table: Vec<u32>,
    /// For each class, its positions in `class_table`. The first twin has those of both twins.
    table_positions: Vec<Vec<u32>>,
    /// For each class, its predicates.
    properties: Vec<[u16; PROPERTIES_PER_CLASS]>,
}

impl Wikidata {
    pub fn new(args: Args) -> Self {
        let instance_count = (args.triples / TRIPLES_PER_INSTANCE).max(2);
        let class_count = args.class_count().min(instance_count / 8).max(2);
        let table_len = instance_count.min(MAX_TABLE_LEN);
        // Evenly spaced numbers in place of random ones give Zipf's law without sampling error.
        let mut class_table: Vec<u32> = (0..table_len)
            .map(|position| zipf(u64::MAX / table_len * position, class_count) as u32)
            .collect();
        fastrand::Rng::with_seed(args.seed).shuffle(&mut class_table);
        let mut table_positions = vec![Vec::new(); class_count as usize];
        for (position, &class) in (0..).zip(&class_table) {
            table_positions[first_twin(class.into()) as usize].push(position);
        }
        let properties =
            (0..class_count).map(|class| properties_of(class, class_count, args.seed)).collect();
        Self { args, instance_count, class_count, class_table, table_positions, properties }
    }

    /// The entity number of an instance of `class` or its twin, or of class 0 if those have none.
    /// `pick` gets the number of such instances, and returns the rank of one.
    fn pick_instance(&self, class: u64, pick: impl Fn(u64) -> u64) -> u64 {
        let mut positions = &self.table_positions[first_twin(class) as usize];
        if positions.is_empty() {
            positions = &self.table_positions[0];
        }
        // The table repeats, so an instance is a repetition and a position in the table.
        let table_len = self.class_table.len() as u64;
        let per_repetition = positions.len() as u64;
        let rank = pick(per_repetition * (self.instance_count / table_len));
        let repetition = rank / per_repetition;
        let position = u64::from(positions[(rank % per_repetition) as usize]);
        self.class_count + repetition * table_len + position
    }

    /// Completes a line that has its subject with `predicate` and a random object.
    fn append_claim(&self, line: &mut Line<'_>, predicate: u64, random: u64) {
        line.predicate(predicate);
        if is_link(predicate) {
            // Each predicate leads to one of two classes.
            let target_class =
                zipf(mix(mix(self.args.seed, predicate), random % 2), self.class_count);
            let pick = |count: u64| zipf(random, 1 + (count as f64 * LINKED_SHARE) as u64);
            line.entity(self.pick_instance(target_class, pick)).end();
            return;
        }
        // The predicate decides between an identifier, an integer, a date, and one of 12 words.
        let number = random >> 20;
        line.text("\"");
        match predicate / 3 % 4 {
            0 => line.number(number % 1_000_000_000).text("\" "),
            1 => line.number(zipf(random, 100_000)).datatype("integer"),
            2 => {
                line.number(1800 + number % 220).text("-0").number(1 + number % 9);
                line.text("-").number(10 + number % 19).datatype("date")
            }
            _ => line.word(mix(predicate, zipf(random, 12)), 3).text("\" "),
        };
        line.end();
    }

    /// Appends the claim that tells an instance of `class` from its twin's, if there is a twin.
    fn append_twin_claim(&self, line: &mut Line<'_>, entity: u64, class: u64, random: u64) {
        match class % TWIN_PERIOD {
            2 => line.entity(entity).predicate(TWIN_VALUE_PREDICATE).text("\"this\" ").end(),
            3 => line.entity(entity).predicate(TWIN_VALUE_PREDICATE).text("\"that\" ").end(),
            6 | 7 => {
                let target = self.pick_instance(class % 2, |count| random % count);
                line.entity(entity).predicate(TWIN_LINK_PREDICATE).entity(target).end();
            }
            _ => {}
        }
    }

    fn append_instance(&self, line: &mut Line<'_>, instance: u64, slots: Range<usize>) {
        let position = (instance % self.class_table.len() as u64) as usize;
        let class = u64::from(self.class_table[position]);
        let entity = self.class_count + instance;
        let instance_random = mix(mix(self.args.seed, 1), instance);
        // An instance has labels in the first 3 to 24 languages, and descriptions in two thirds.
        let label_count = 3 + (instance_random % 22) as usize;
        let description_count = label_count * 2 / 3;
        let mut slot = slots.start;
        while slot < slots.end {
            let random = mix(instance_random, slot as u64);
            match slot {
                CLASS_SLOT if happens(mix(self.args.seed + 2, instance), self.args.typed) => {
                    line.entity(entity).rdf_type().entity(class).end();
                }
                TWIN_SLOT => self.append_twin_claim(line, entity, class, random),
                FIRST_LABEL..FIRST_DESCRIPTION if slot - FIRST_LABEL < label_count => {
                    line.entity(entity).label(random, LANGUAGES[slot - FIRST_LABEL]).end();
                }
                FIRST_DESCRIPTION..FIRST_CLAIM if slot - FIRST_DESCRIPTION < description_count => {
                    let language = LANGUAGES[slot - FIRST_DESCRIPTION];
                    line.entity(entity).description(random, language).end();
                }
                FIRST_CLAIM..FIRST_NOISE => {
                    let property_index = (slot - FIRST_CLAIM) / MAX_VALUES_PER_PROPERTY;
                    let value_index = (slot - FIRST_CLAIM) % MAX_VALUES_PER_PROPERTY;
                    let predicate = u64::from(self.properties[class as usize][property_index]);
                    if value_index >= value_count(instance_random, property_index, predicate) {
                        // The remaining slots of this property are empty too.
                        slot += MAX_VALUES_PER_PROPERTY - value_index;
                        continue;
                    }
                    self.append_claim(line.entity(entity), predicate, random);
                }
                FIRST_NOISE.. if happens(instance_random, NOISY_SHARE) => {
                    self.append_claim(line.entity(entity), noise_predicate(slot, random), random);
                }
                _ => {}
            }
            slot += 1;
        }
    }

    /// Appends the English label of a class, and its superclass.
    fn append_class(line: &mut Line<'_>, class: u64, label_random: u64) {
        line.entity(class).label(label_random, "en").end();
        if let Some(superclass) = superclass(class) {
            line.entity(class).subclass_of().entity(superclass).end();
        }
    }
}

/// A random predicate for a slot of noise. The first slot draws uniformly, so that the number of
/// distinct sets of properties keeps growing with the number of instances.
fn noise_predicate(slot: usize, random: u64) -> u64 {
    let random = mix(random, 1);
    if slot == FIRST_NOISE {
        random % ORDINARY_PREDICATES
    } else {
        zipf(random, ORDINARY_PREDICATES)
    }
}

/// The subjects are the instances, then the classes, and then the predicates that have a label.
impl Statements for Wikidata {
    fn subject_count(&self) -> u64 {
        self.instance_count + self.class_count + PREDICATES.min(self.class_count)
    }

    fn slot_count(&self) -> usize {
        SLOT_COUNT
    }

    fn append(&self, subject: u64, slots: Range<usize>, out: &mut Vec<u8>) {
        let line = &mut Line { out };
        let first_predicate = self.instance_count + self.class_count;
        if subject < self.instance_count {
            self.append_instance(line, subject, slots);
        } else if slots.start == 0 {
            // A class or a predicate has all its statements in slot 0.
            let label_random = mix(self.args.seed + 3, subject);
            if subject < first_predicate {
                Self::append_class(line, subject - self.instance_count, label_random);
            } else {
                line.predicate(subject - first_predicate).label(label_random, "en").end();
            }
        }
    }
}
