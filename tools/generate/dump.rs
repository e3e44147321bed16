//! A synthetic N-Triples dump with planted classes.
//!
//! Each statement is a function of the seed, its instance and its slot, so the dump is streamed
//! in constant memory, and both orders hold the same statements. The planted classes are stated
//! with `rdf:type`, which discovery never looks at.

#[path = "plain.rs"]
mod plain;
#[path = "wikidata.rs"]
mod wikidata;

use std::io::{self, Write};
use std::ops::Range;

use clap::{Parser, ValueEnum};

const HOST: &str = "http://data.example.org";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Shape {
    /// A few classes with properties of their own, and ten triples an instance
    Plain,
    /// 10,000 shared predicates, a deep tree of classes, hubs, many languages, and fifty triples
    /// an instance. Classes 2 and 3 of each 20 differ only in a value, and 6 and 7 only in their
    /// neighbours' classes
    Wikidata,
}

/// Write a synthetic N-Triples dump with planted classes to standard output
#[derive(Parser)]
pub struct Args {
    /// About how many triples to write
    #[arg(long, default_value_t = 1_000_000)]
    triples: u64,
    /// What the dump is like
    #[arg(long, default_value = "plain")]
    shape: Shape,
    /// Classes, of sizes 1, 1/2, 1/3 and so on [default: 20, and at most 400; for wikidata 100,000]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=2_000_000))]
    classes: Option<u64>,
    /// For plain: optional properties of each class, half of them shared. Each one doubles the signatures
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u64).range(..=40))]
    optional: u64,
    /// For plain: the share of instances that have a second class
    #[arg(long, default_value_t = 0.01)]
    several: f64,
    /// For plain: the share of statements that are dropped; half as many get a wrong predicate
    #[arg(long, default_value_t = 0.001)]
    noise: f64,
    /// The share of instances whose classes are stated
    #[arg(long, default_value_t = 1.0)]
    typed: f64,
    /// Scatter the statements of each subject over the whole dump
    #[arg(long)]
    shuffled: bool,
    /// Write only each instance's main class, to score a result against
    #[arg(long)]
    classes_only: bool,
    /// Another seed gives another dump
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Args {
    fn classes(&self) -> u64 {
        match self.shape {
            Shape::Plain => self.classes.unwrap_or(20).min(400),
            Shape::Wikidata => self.classes.unwrap_or(100_000),
        }
    }
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a ^ b.wrapping_mul(0x9e37_79b9_7f4a_7c15)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 32
}

fn happens(random: u64, chance: f64) -> bool {
    ((random >> 40) as f64) < chance * (1 << 24) as f64
}

/// The statements of a shape, by subject and slot.
trait Statements {
    /// The subjects, and the slots of each.
    fn size(&self) -> (u64, usize);
    /// Appends the statements in some of a subject's slots.
    fn put(&self, subject: u64, slots: Range<usize>, out: &mut Vec<u8>);
}

pub struct Dump {
    statements: Box<dyn Statements>,
    /// The seed of the order, if it is shuffled.
    order: Option<u64>,
    classes_only: bool,
}

impl Dump {
    pub fn new(args: Args) -> Self {
        let (order, classes_only) = (args.shuffled.then_some(args.seed), args.classes_only);
        let statements: Box<dyn Statements> = match args.shape {
            Shape::Plain => Box::new(plain::Plain::new(args)),
            Shape::Wikidata => Box::new(wikidata::Wikidata::new(args)),
        };
        Self { statements, order, classes_only }
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut text = Vec::with_capacity(1 << 17);
        let mut put = |subject: u64, slots: Range<usize>| {
            self.statements.put(subject, slots, &mut text);
            if text.len() >= 1 << 16 { out.write_all(text.drain(..).as_slice()) } else { Ok(()) }
        };
        let (subjects, slots) = self.statements.size();
        let slots = if self.classes_only { 1 } else { slots };
        if let Some(seed) = self.order {
            // Each step below maps the numbers under a power of two onto themselves.
            let bits = (subjects * slots as u64).next_power_of_two().ilog2();
            let step = |x: u64, round: u64| {
                let x = x.wrapping_mul(mix(seed, round) | 1) & ((1 << bits) - 1);
                x ^ x >> bits.div_ceil(2)
            };
            for place in (0..1 << bits).map(|x| (0..3).fold(x, step)) {
                let (subject, slot) = (place / slots as u64, (place % slots as u64) as usize);
                if subject < subjects {
                    put(subject, slot..slot + 1)?;
                }
            }
        } else {
            (0..subjects).try_for_each(|subject| put(subject, 0..slots))?;
        }
        out.write_all(&text)
    }
}
