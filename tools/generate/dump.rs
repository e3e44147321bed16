//! A synthetic N-Triples dump with planted classes.
//!
//! Each statement is a function of the seed, its instance and its slot, so the dump is streamed
//! in constant memory, and both orders hold the same statements. The planted classes are stated
//! with `rdf:type`, which discovery never looks at.

use std::io::{self, Write};

use clap::Parser;

const HOST: &str = "http://data.example.org";
/// Instances take their class from a wheel with this many places.
const WHEEL: u64 = 4096;
const CORE: u64 = 4;
const SUBCLASS_CORE: u64 = 3;
const HUBS: u64 = 16;

/// Write a synthetic N-Triples dump with planted classes to standard output
#[derive(Parser)]
pub struct Args {
    /// About how many triples to write
    #[arg(long, default_value_t = 1_000_000)]
    triples: u64,
    /// Classes, of sizes 1, 1/2, 1/3 and so on. Every third has two subclasses
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..=400))]
    classes: u64,
    /// Optional properties of each class, half of them shared. Each one doubles the signatures
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u64).range(..=40))]
    optional: u64,
    /// The share of instances that have a second class
    #[arg(long, default_value_t = 0.01)]
    several: f64,
    /// The share of statements that are dropped; half as many get a wrong predicate
    #[arg(long, default_value_t = 0.001)]
    noise: f64,
    /// The share of instances whose classes are stated
    #[arg(long, default_value_t = 1.0)]
    typed: f64,
    /// Scatter the statements of each subject over the whole dump
    #[arg(long)]
    shuffled: bool,
    /// Another seed gives another dump
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a ^ b.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 32
}

fn happens(random: u64, chance: f64) -> bool {
    ((random >> 40) as f64) < chance * (1 << 24) as f64
}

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
            0 => Value::Link(((class + 1) % args.classes) as usize),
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

pub struct Dump {
    args: Args,
    instances: u64,
    wheel: Vec<usize>,
    /// Each class's places on the wheel, and its slots.
    places: Vec<Vec<u64>>,
    slots: Vec<Vec<Slot>>,
    subject: String,
}

impl Dump {
    pub fn new(args: Args) -> Self {
        let total: f64 = (1..=args.classes).map(|rank| 1.0 / rank as f64).sum();
        let share = |class: usize| (WHEEL as f64 / total / (class + 1) as f64) as usize;
        let mut wheel: Vec<usize> =
            (0..args.classes as usize).flat_map(|class| vec![class; share(class)]).collect();
        wheel.resize(WHEEL as usize, 0);
        fastrand::Rng::with_seed(args.seed).shuffle(&mut wheel);
        let places = (0..args.classes as usize)
            .map(|class| (0..WHEEL).filter(|&at| wheel[at as usize] == class).collect())
            .collect();
        let slots: Vec<Vec<Slot>> = (0..args.classes).map(|class| slots(class, &args)).collect();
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

    fn put(&self, instance: u64, class: usize, slot: usize, out: &mut Vec<u8>) {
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

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut text = Vec::with_capacity(1 << 17);
        let mut put = |instance: u64, second: bool, slots: std::ops::Range<usize>| {
            if let Some(class) = self.class(instance, second) {
                (slots.start..slots.end.min(self.slots[class].len()))
                    .for_each(|slot| self.put(instance, class, slot, &mut text));
            }
            if text.len() >= 1 << 16 { out.write_all(text.drain(..).as_slice()) } else { Ok(()) }
        };
        let slots = self.slots[0].len();
        if self.args.shuffled {
            // Each step below maps the numbers under a power of two onto themselves.
            let bits = (self.instances * slots as u64).next_power_of_two().ilog2();
            let step = |x: u64, round: u64| {
                let x = x.wrapping_mul(mix(self.args.seed, round) | 1) & ((1 << bits) - 1);
                x ^ x >> bits.div_ceil(2)
            };
            for place in (0..1 << bits).map(|x| (0..3).fold(x, step)) {
                let (instance, slot) = (place / slots as u64, (place % slots as u64) as usize);
                if instance < self.instances {
                    put(instance, false, slot..slot + 1)
                        .and_then(|()| put(instance, true, slot..slot + 1))?;
                }
            }
        } else {
            (0..self.instances).try_for_each(|instance| {
                put(instance, false, 0..slots).and_then(|()| put(instance, true, 0..slots))
            })?;
        }
        out.write_all(&text)
    }
}
