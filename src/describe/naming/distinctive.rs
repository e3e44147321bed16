//! The properties and values that best tell a type from the rest, in words.

use super::{Naming, Property};
use crate::ingest::Value;

const MOST: usize = 4;
/// A value names a type only if most of its instances have it, and at least this many.
pub(crate) const FEWEST_WITH_VALUE: u64 = 3;

#[derive(Clone, Copy)]
enum Mark<'a> {
    /// In the order in which they win a tie.
    Pattern(Value),
    Property(Property<'a>),
    Value(Value),
}

impl Mark<'_> {
    /// Of the marks of one property, only the best is named.
    fn property(self) -> (u32, bool) {
        match self {
            Self::Property(own) => (own.term, own.incoming),
            Self::Pattern(value) | Self::Value(value) => (value.term, false),
        }
    }

    fn precedence(self) -> u8 {
        match self {
            Self::Pattern(_) => 0,
            Self::Property(_) => 1,
            Self::Value(_) => 2,
        }
    }
}

impl Naming<'_> {
    /// Each mark of a type, with its holders there and in the context: a supertype, or the dump.
    fn marks(
        &self,
        number: usize,
        context: Option<usize>,
    ) -> impl Iterator<Item = (Mark<'_>, u64, u64)> {
        let properties = self.census.properties(number).map(move |own| {
            let around = context.map_or_else(
                || self.all.holders(0, &own),
                |above| self.census.holders(above, &own),
            );
            (Mark::Property(own), own.instances, around)
        });
        let fewest = self.fewest_with_value.max(self.types.list[number].instances / 2 + 1);
        let values = self.values.into_iter().flat_map(move |values| {
            let common = values
                .of_group(number)
                .filter(move |own| own.1 >= fewest && values.distinct_count(own.0.term, 2) > 1);
            common.map(move |(value, held)| {
                let mark = if self.vocabulary.is_pattern(value.term) {
                    Mark::Pattern
                } else {
                    Mark::Value
                };
                (mark(value), held, values.holders(context, value))
            })
        });
        properties.chain(values)
    }

    /// The best marks by F1. What is as common in the supertype is inherited, and counts only if all is.
    pub(super) fn distinctive(&self, number: usize) -> Vec<String> {
        let (own, list) = (&self.types.list[number], &self.types.list);
        let context = own.parents.first().map(|&parent| parent as usize);
        let mut best: Vec<((bool, f64, u8), Mark<'_>)> = Vec::new();
        for (mark, held, around) in self.marks(number, context) {
            let (held, around, size) = (held as f64, around.max(1) as f64, own.instances as f64);
            let is_own = context
                .is_none_or(|above| held / size > 1.01 * around / list[above].instances as f64);
            let rank = (is_own, held / (size + around), mark.precedence());
            let place = best.partition_point(|(other, _)| *other >= rank);
            if place < MOST
                && best[..place].iter().all(|other| other.1.property() != mark.property())
            {
                best.retain(|other| other.1.property() != mark.property());
                best.insert(place, (rank, mark));
                best.truncate(MOST);
            }
        }
        let first = best.first().map(|&(rank, _)| rank).unwrap_or_default();
        best.retain(|&((is_own, f1, _), _)| is_own == first.0 && f1 >= first.1 / 3.0);
        let word =
            |value| self.values.map(|own| own.texts.word(self.words, value)).unwrap_or_default();
        let name = |(_, mark): (_, Mark<'_>)| match mark {
            Mark::Property(own) => self.words.property(own.term, own.incoming),
            Mark::Value(value) => format!("{}: {}", self.words.term(value.term), word(value)),
            Mark::Pattern(value) => format!("IRI: {}", word(value)),
        };
        // `into_iter` would leave each type with the allocation of the marks, which is far larger.
        best.iter().copied().map(name).collect()
    }
}
