//! A friendly shape: a few classes with properties of their own, and ten triples an instance.

use std::ops::Range;

use super::{Args, HOST, Statements, happens, mix};

/// Instances take their class from a wheel with this many places.
const WHEEL: u64 = 4096;
const CORE: u64 = 4;
const SUBCLASS_CORE: u64 = 3;
const HUBS: u64 = 16;

#[derive(Clone, Copy)]
enum Value {
    /// The text is the class.
    Class,
    Text,
    Number,
    Date,
    Hub,
    /// An instance of this class.
    Link(usize),
}

/// One statement that an instance of a class may have.
struct Slot {
    /// What follows the subject, up to the value.
    text: String,
    value: Value,
    optional: bool,
    subclass: Option<u64>,
}

fn slots(class: u64, args: &Args) -> Vec<Slot> {
    let class_slot = |name: String, subclass| {
        let text =
            format!("> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{HOST}/ontology/{name}>");
        Slot { text, value: Value::Class, optional: false, subclass }
    };
    let slot = |name: String, value, optional, subclass| Slot {
        text: format!("> <{HOST}/ontology/{name}> "),
        value,
        optional,
        subclass,
    };
    let literal = |n: u64| [Value::Text, Value::Number, Value::Text, Value::Date][n as usize % 4];
    let mut slots = vec![
        class_slot(format!("Class{class}"), None),
        slot("label".into(), Value::Text, false, None),
    ];
    slots.extend((0..CORE).map(|n| {
        let value = match n {
            0 => Value::Link(((class + 1) % args.classes()) as usize),
            1 => Value::Hub,
            _ => literal(class + n),
        };
        slot(format!("class{class}Property{n}"), value, false, None)
    }));
    for subclass in (0..2).filter(|_| class.is_multiple_of(3)) {
        slots.push(class_slot(format!("Class{class}Kind{subclass}"), Some(subclass)));
        let name = |n| format!("class{class}Kind{subclass}Property{n}");
        slots.extend((0..SUBCLASS_CORE).map(|n| slot(name(n), literal(n), false, Some(subclass))));
    }
    slots.extend((0..args.optional).map(|n| {
        let name = if n % 2 == 0 {
            format!("class{class}Option{n}")
        } else {
            format!("sharedOption{}", n / 2 + class % 5)
        };
        slot(name, literal(n / 2), true, None)
    }));
    slots
}

pub struct Plain {
    args: Args,
    instances: u64,
    wheel: Vec<usize>,
    /// Each class's places on the wheel, and its slots.
    places: Vec<Vec<u64>>,
    slots: Vec<Vec<Slot>>,
    subject: String,
}

impl Plain {
    pub fn new(args: Args) -> Self {
        let total: f64 = (1..=args.classes()).map(|rank| 1.0 / rank as f64).sum();
        let share = |class: usize| (WHEEL as f64 / total / (class + 1) as f64) as usize;
        let mut wheel: Vec<usize> =
            (0..args.classes() as usize).flat_map(|class| vec![class; share(class)]).collect();
        wheel.resize(WHEEL as usize, 0);
        fastrand::Rng::with_seed(args.seed).shuffle(&mut wheel);
        let places = (0..args.classes() as usize)
            .map(|class| (0..WHEEL).filter(|&at| wheel[at as usize] == class).collect())
            .collect();
        let slots: Vec<Vec<Slot>> = (0..args.classes()).map(|class| slots(class, &args)).collect();
        let chance = |slot: &Slot| {
            let stated = if matches!(slot.value, Value::Class) { args.typed } else { 1.0 };
            stated * if slot.optional || slot.subclass.is_some() { 0.5 } else { 1.0 }
        };
        let mean =
            wheel.iter().flat_map(|&class| &slots[class]).map(chance).sum::<f64>() / WHEEL as f64;
        let instances = (args.triples as f64 / mean / (1.0 + 0.8 * args.several)).ceil() as u64;
        Self { args, instances, wheel, places, slots, subject: format!("<{HOST}/resource/thing") }
    }

    /// An instance's classes: the first, or the second if it has one.
    fn class(&self, instance: u64, second: bool) -> Option<usize> {
        let (first, random) =
            (self.wheel[(instance % WHEEL) as usize], mix(self.args.seed + 1, instance));
        if !second {
            return Some(first);
        }
        Some(self.wheel[(random % WHEEL) as usize])
            .filter(|&class| class != first && happens(random, self.args.several))
    }

    fn put_of_class(&self, instance: u64, class: usize, slot: usize, out: &mut Vec<u8>) {
        let own = mix(mix(self.args.seed, instance), class as u64);
        let (random, mut slot) = (mix(own, slot as u64), &self.slots[class][slot]);
        if slot.optional && random & 1 == 0
            || slot.subclass.is_some_and(|subclass| subclass != own & 1)
        {
            return;
        }
        match slot.value {
            Value::Class if !happens(mix(self.args.seed + 2, instance), self.args.typed) => return,
            Value::Class => {}
            _ if happens(random, self.args.noise) => return,
            _ if happens(random, 1.5 * self.args.noise) => {
                slot = &self.slots[(random >> 1) as usize % self.slots.len()]
                    [1 + (random >> 16) as usize % (1 + CORE as usize)];
            }
            _ => {}
        }
        let (mut digits, mut more) = (itoa::Buffer::new(), itoa::Buffer::new());
        let mut put =
            |parts: &[&str]| parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
        put(&[&self.subject, digits.format(instance), &slot.text]);
        let number = (random >> 8) % 1_000_000;
        match slot.value {
            Value::Class => put(&[" .\n"]),
            Value::Text => put(&["\"Some words about thing ", digits.format(number), "\"@en .\n"]),
            Value::Number => put(&[
                "\"",
                digits.format(number),
                "\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n",
            ]),
            Value::Date => {
                let (year, day) =
                    (digits.format(1900 + number % 120), more.format(10 + number % 18));
                put(&["\"", year, "-06-", day, "\"^^<http://www.w3.org/2001/XMLSchema#date> .\n"]);
            }
            Value::Hub => put(&[
                "<",
                HOST,
                "/hub/",
                digits.format((number % HUBS).min(number / HUBS % HUBS)),
                "> .\n",
            ]),
            Value::Link(class) => {
                let places = &self.places[class];
                let turn = mix(random, 1) % (self.instances / WHEEL).max(1);
                put(&[
                    &self.subject,
                    digits.format(turn * WHEEL + places[number as usize % places.len()]),
                    "> .\n",
                ]);
            }
        }
    }
}

impl Statements for Plain {
    fn size(&self) -> (u64, usize) {
        (self.instances, self.slots[0].len())
    }

    fn put(&self, instance: u64, slots: Range<usize>, out: &mut Vec<u8>) {
        for class in [false, true].into_iter().filter_map(|second| self.class(instance, second)) {
            (slots.start..slots.end.min(self.slots[class].len()))
                .for_each(|slot| self.put_of_class(instance, class, slot, out));
        }
    }
}
