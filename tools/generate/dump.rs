//! Generates a synthetic N-Triples dump whose true classes are known, for tests and benchmarks.
//!
//! Each statement is a function of the seed, its subject and its *slot*, which is its number among
//! the statements that a subject may have. So a dump is streamed in constant memory, and has the
//! same statements whether it is shuffled or not. The true classes are stated with `rdf:type`,
//! which `statix infer` does not use to find types.

// The tests and benchmarks include this file by its path, so it declares all the other modules.
#[path = "args.rs"]
mod args;
#[path = "plain.rs"]
mod plain;
#[path = "random.rs"]
mod random;
#[path = "statements.rs"]
mod statements;
#[path = "wikidata.rs"]
mod wikidata;
#[path = "wikidata_line.rs"]
mod wikidata_line;

use std::io::{self, Write};
use std::ops::Range;

pub use self::args::Args;
use self::args::Shape;
use self::random::mix;
use self::statements::Statements;

/// The text is written out whenever this much has been generated.
const FLUSH_BYTES: usize = 1 << 16;
const SHUFFLE_ROUNDS: u64 = 3;

pub struct Dump {
    statements: Box<dyn Statements>,
    /// `None` keeps the statements of each subject together.
    shuffle_seed: Option<u64>,
    classes_only: bool,
}

impl Dump {
    pub fn new(args: Args) -> Self {
        let shuffle_seed = args.shuffled.then_some(args.seed);
        let classes_only = args.classes_only;
        let statements: Box<dyn Statements> = match args.shape {
            Shape::Plain => Box::new(plain::Plain::new(args)),
            Shape::Wikidata => Box::new(wikidata::Wikidata::new(args)),
        };
        Self { statements, shuffle_seed, classes_only }
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut buffer = Vec::with_capacity(2 * FLUSH_BYTES);
        let mut write_slots = |subject: u64, slots: Range<usize>| -> io::Result<()> {
            self.statements.append(subject, slots, &mut buffer);
            if buffer.len() >= FLUSH_BYTES {
                out.write_all(&buffer)?;
                buffer.clear();
            }
            Ok(())
        };
        let subject_count = self.statements.subject_count();
        let slot_count = if self.classes_only { 1 } else { self.statements.slot_count() };
        if let Some(seed) = self.shuffle_seed {
            // The pairs of subject and slot are numbered, and visited in a permuted order. The
            // permutation is of a power of two, so the numbers beyond the last pair are skipped.
            let bits = (subject_count * slot_count as u64).next_power_of_two().ilog2();
            for position in 0..1 << bits {
                let pair = permute(position, bits, seed);
                let subject = pair / slot_count as u64;
                let slot = (pair % slot_count as u64) as usize;
                if subject < subject_count {
                    write_slots(subject, slot..slot + 1)?;
                }
            }
        } else {
            for subject in 0..subject_count {
                write_slots(subject, 0..slot_count)?;
            }
        }
        out.write_all(&buffer)
    }
}

/// A pseudo-random permutation of the numbers below `2^bits`. Each round multiplies by an odd
/// number and applies an xorshift, and both of those are one-to-one.
fn permute(mut number: u64, bits: u32, seed: u64) -> u64 {
    for round in 0..SHUFFLE_ROUNDS {
        number = number.wrapping_mul(mix(seed, round) | 1) & ((1 << bits) - 1);
        number ^= number >> bits.div_ceil(2);
    }
    number
}
