//! The plain shape of dump, whose classes are easy to find. An instance has about ten triples.
//!
//! Each class has core properties that no other class has, and some optional ones. Every third
//! class has two subclasses. The sizes of the classes follow Zipf's law: instance `n` takes its
//! class from a shuffled table, at `n % TABLE_LEN`.

use std::ops::Range;

use super::args::Args;
use super::random::{happens, mix};
use super::statements::{HOST, Statements};

const TABLE_LEN: u64 = 4096;
/// The number of properties that all instances of a class have, beside their label.
const CORE_PROPERTIES: u64 = 4;
/// The number of further properties that all instances of a subclass have.
const SUBCLASS_PROPERTIES: u64 = 3;
/// The number of *hubs*, which are objects that very many instances link to.
const HUBS: u64 = 16;

/// The kind of object that a statement has.
#[derive(Clone, Copy)]
enum Object {
    /// A class, which is already part of the slot's text.
    Class,
    Text,
    Number,
    Date,
    Hub,
    InstanceOf(usize),
}

/// One statement that an instance of a class may have.
struct Slot {
    /// The text between the subject's number and the object.
    text: String,
    object: Object,
    /// Whether only half of the instances have the statement.
    optional: bool,
    /// The subclass, 0 or 1, whose instances alone have the statement.
    subclass: Option<u64>,
}

impl Slot {
    fn class(name: &str) -> Self {
        let text =
            format!("> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{HOST}/ontology/{name}>");
        Self { text, object: Object::Class, optional: false, subclass: None }
    }

    fn property(name: &str, object: Object) -> Self {
        let text = format!("> <{HOST}/ontology/{name}> ");
        Self { text, object, optional: false, subclass: None }
    }

    /// The share of a class's instances that have the statement, before noise.
    fn probability(&self, args: &Args) -> f64 {
        let stated = if matches!(self.object, Object::Class) { args.typed } else { 1.0 };
        stated * if self.optional || self.subclass.is_some() { 0.5 } else { 1.0 }
    }
}

fn literal_kind(number: u64) -> Object {
    [Object::Text, Object::Number, Object::Text, Object::Date][number as usize % 4]
}

/// The slots of a class: the class statement, the label, the core properties, the statements of the
/// subclasses, and the optional properties.
fn slots_of(class: u64, args: &Args) -> Vec<Slot> {
    let mut slots =
        vec![Slot::class(&format!("Class{class}")), Slot::property("label", Object::Text)];
    for number in 0..CORE_PROPERTIES {
        let object = match number {
            0 => Object::InstanceOf(((class + 1) % args.class_count()) as usize),
            1 => Object::Hub,
            _ => literal_kind(class + number),
        };
        slots.push(Slot::property(&format!("class{class}Property{number}"), object));
    }
    let subclass_count = if class.is_multiple_of(3) { 2 } else { 0 };
    for kind in 0..subclass_count {
        let subclass = Some(kind);
        slots.push(Slot { subclass, ..Slot::class(&format!("Class{class}Kind{kind}")) });
        for number in 0..SUBCLASS_PROPERTIES {
            let name = format!("class{class}Kind{kind}Property{number}");
            slots.push(Slot { subclass, ..Slot::property(&name, literal_kind(number)) });
        }
    }
    for number in 0..args.optional {
        let name = if number % 2 == 0 {
            format!("class{class}Option{number}")
        } else {
            format!("sharedOption{}", number / 2 + class % 5)
        };
        slots.push(Slot { optional: true, ..Slot::property(&name, literal_kind(number / 2)) });
    }
    slots
}

/// A shuffled table of classes, in which class `n` is `n + 1` times rarer than class 0.
fn class_table(args: &Args) -> Vec<usize> {
    let harmonic_sum: f64 = (1..=args.class_count()).map(|rank| 1.0 / rank as f64).sum();
    let entries = |class: usize| (TABLE_LEN as f64 / harmonic_sum / (class + 1) as f64) as usize;
    let mut table: Vec<usize> =
        (0..args.class_count() as usize).flat_map(|class| vec![class; entries(class)]).collect();
    // Class 0 gets the entries that rounding down has left over.
    table.resize(TABLE_LEN as usize, 0);
    fastrand::Rng::with_seed(args.seed).shuffle(&mut table);
    table
}

pub struct Plain {
    args: Args,
    instance_count: u64,
    class_table: Vec<usize>,
    /// For each class, its positions in `class_table`.
    table_positions: Vec<Vec<u64>>,
    /// For each class, its slots.
    slots: Vec<Vec<Slot>>,
    /// The text before an instance's number.
    iri_start: String,
}

impl Plain {
    pub fn new(args: Args) -> Self {
        let class_table = class_table(&args);
        let mut table_positions = vec![Vec::new(); args.class_count() as usize];
        for (position, &class) in (0..).zip(&class_table) {
            table_positions[class].push(position);
        }
        let slots: Vec<Vec<Slot>> =
            (0..args.class_count()).map(|class| slots_of(class, &args)).collect();

        let table_slots = class_table.iter().flat_map(|&class| &slots[class]);
        let mean_triples =
            table_slots.map(|slot| slot.probability(&args)).sum::<f64>() / TABLE_LEN as f64;
        let classes_per_instance = 1.0 + 0.8 * args.several;
        let instance_count =
            (args.triples as f64 / mean_triples / classes_per_instance).ceil() as u64;
        let iri_start = format!("<{HOST}/resource/thing");
        Self { args, instance_count, class_table, table_positions, slots, iri_start }
    }

    fn main_class(&self, instance: u64) -> usize {
        self.class_table[(instance % TABLE_LEN) as usize]
    }

    fn second_class(&self, instance: u64) -> Option<usize> {
        let random = mix(self.args.seed + 1, instance);
        let class = self.class_table[(random % TABLE_LEN) as usize];
        (class != self.main_class(instance) && happens(random, self.args.several)).then_some(class)
    }

    /// Appends the statement in one slot of `class`, if `instance` has it.
    fn append_slot(&self, instance: u64, class: usize, slot_index: usize, out: &mut Vec<u8>) {
        let instance_random = mix(mix(self.args.seed, instance), class as u64);
        let random = mix(instance_random, slot_index as u64);
        let mut slot = &self.slots[class][slot_index];
        let is_omitted = slot.optional && random & 1 == 0;
        let is_of_sibling = slot.subclass.is_some_and(|subclass| subclass != instance_random & 1);
        if is_omitted || is_of_sibling {
            return;
        }
        if matches!(slot.object, Object::Class) {
            if !happens(mix(self.args.seed + 2, instance), self.args.typed) {
                return;
            }
        } else if happens(random, self.args.noise) {
            return;
        } else if happens(random, 1.5 * self.args.noise) {
            // Half as many statements as were dropped become the label or a core property of a
            // random class.
            let random_class = (random >> 1) as usize % self.slots.len();
            let random_slot = 1 + (random >> 16) as usize % (1 + CORE_PROPERTIES as usize);
            slot = &self.slots[random_class][random_slot];
        }
        append_all(out, &[&self.iri_start, itoa::Buffer::new().format(instance), &slot.text]);
        self.append_object(slot.object, random, out);
    }

    /// Appends a random object of a kind, and ends the line.
    fn append_object(&self, object: Object, random: u64, out: &mut Vec<u8>) {
        let number = (random >> 8) % 1_000_000;
        let mut digits = itoa::Buffer::new();
        match object {
            Object::Class => append_all(out, &[" .\n"]),
            Object::Text => {
                append_all(out, &["\"Some words about thing ", digits.format(number), "\"@en .\n"]);
            }
            Object::Number => {
                let end = "\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n";
                append_all(out, &["\"", digits.format(number), end]);
            }
            Object::Date => {
                let end = "\"^^<http://www.w3.org/2001/XMLSchema#date> .\n";
                append_all(out, &["\"", digits.format(1900 + number % 120), "-06-"]);
                append_all(out, &[digits.format(10 + number % 18), end]);
            }
            Object::Hub => {
                // The smaller of two random numbers favours the first hubs.
                let hub = (number % HUBS).min(number / HUBS % HUBS);
                append_all(out, &["<", HOST, "/hub/", digits.format(hub), "> .\n"]);
            }
            Object::InstanceOf(class) => {
                // The table repeats, so an instance is a repetition and a position in the table.
                let positions = &self.table_positions[class];
                let repetition = mix(random, 1) % (self.instance_count / TABLE_LEN).max(1);
                let target = repetition * TABLE_LEN + positions[number as usize % positions.len()];
                append_all(out, &[&self.iri_start, digits.format(target), "> .\n"]);
            }
        }
    }
}

impl Statements for Plain {
    fn subject_count(&self) -> u64 {
        self.instance_count
    }

    /// Class 0 has subclasses, so no class has more slots.
    fn slot_count(&self) -> usize {
        self.slots[0].len()
    }

    fn append(&self, instance: u64, slots: Range<usize>, out: &mut Vec<u8>) {
        let classes = std::iter::once(self.main_class(instance)).chain(self.second_class(instance));
        for class in classes {
            for slot_index in slots.start..slots.end.min(self.slots[class].len()) {
                self.append_slot(instance, class, slot_index, out);
            }
        }
    }
}

fn append_all(out: &mut Vec<u8>, parts: &[&str]) {
    for part in parts {
        out.extend_from_slice(part.as_bytes());
    }
}
