//! For each feature, the classes of the typed instances that have it. They propose a short list of
//! classes for an instance, so that nothing later costs more for there being many.

use std::sync::{Mutex, PoisonError};

use bytemuck::{Pod, Zeroable};

use super::examples::Examples;
use super::features::{GROUPS, Group, GroupedFeatures};
use crate::error::Result;
use crate::matrix::{Best, Sums};
use crate::runtime::parallel::lock;
use crate::store::{Array, Rows, RowsRef, Store};

/// A class is always listed if this share of a feature's holders have it. An instance then gets
/// all its classes, however many more than usual those are.
const ALWAYS_LISTED: f32 = 0.3;
const MOST_LISTED: usize = 2048;

/// A class, and how many instances have it or how likely it is.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Vote {
    pub class: u32,
    pub value: f32,
}

/// What is known of a feature.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Holders {
    /// The typed instances that have it, and their classes in all.
    pub instances: f32,
    pub statements: f32,
    /// How often another instance of a holder's class has it too: 1 for a feature that classes have
    /// as a rule, and nearly 0 for one that instances have by chance.
    pub constancy: f32,
}

pub(super) struct Tables {
    pub holders: Array<Holders>,
    pub rows: Rows<Vote>,
}

impl Tables {
    /// Lists about `breadth` classes for each feature.
    pub fn count(store: &Store, examples: &Examples<'_>, breadth: usize) -> Result<Self> {
        let (layout, all) = (examples.cases.layout, examples.all());
        let by_feature = Rows::group(store, layout.len(), all.len(), |at| {
            examples.features(at).map(move |feature| (feature as usize, at as u32))
        })?;
        let members = |feature: usize| {
            by_feature
                .view()
                .row(feature)
                .iter()
                .map(|&at| (f64::from(all[at as usize].weight), examples.classes(at as usize)))
        };
        let size = |class: usize| members(class).map(|(weight, _)| weight).sum::<f64>();
        let sizes = Array::build(store, layout.classes(), size)?;
        let holders = Mutex::new(Array::for_overwrite(store, layout.len())?);
        let rows = Rows::build(
            store,
            layout.len(),
            128,
            || Sums::new(layout.classes()),
            |sums, feature, out| {
                let (mut instances, mut statements) = (0.0, 0.0);
                for (weight, classes) in members(feature) {
                    (instances, statements) =
                        (instances + weight, statements + weight * classes.len() as f64);
                    classes
                        .iter()
                        .filter(|&&class| class as usize != feature)
                        .for_each(|&class| sums.add(class, weight));
                }
                let first = out.len();
                out.extend(sums.drain().map(|(class, count)| Vote { class, value: count as f32 }));
                let (own, least) = (&mut out[first..], ALWAYS_LISTED * instances as f32);
                // Each class counts once, or the largest would decide.
                let others = own
                    .iter()
                    .map(|vote| (f64::from(vote.value) - 1.0, sizes[vote.class as usize] - 1.0));
                let shares =
                    others.filter(|&(_, size)| size > 0.0).map(|(count, size)| count / size);
                let (sum, classes) =
                    shares.fold((0.0, 1.0), |(sum, classes), own| (sum + own, classes + 1.0));
                let [instances, statements, constancy] =
                    [instances, statements, sum / classes].map(|own| own as f32);
                lock(&holders)[feature] = Holders { instances, statements, constancy };
                let len = own
                    .iter()
                    .filter(|vote| vote.value >= least)
                    .count()
                    .clamp(breadth, MOST_LISTED);
                if own.len() > len {
                    own.select_nth_unstable_by_key(len, |vote| (!vote.value.to_bits(), vote.class));
                    out.truncate(first + len);
                }
            },
        )?;
        Ok(Self { holders: holders.into_inner().unwrap_or_else(PoisonError::into_inner), rows })
    }

    pub fn view(&self) -> Votes<'_> {
        Votes { holders: &self.holders, rows: self.rows.view() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Votes<'a> {
    pub holders: &'a [Holders],
    pub rows: RowsRef<'a, Vote>,
}

impl Votes<'_> {
    /// The least and the most that a feature's holders leave of a new holder's chance of a class.
    pub fn bounds(self, feature: u32, class: u32) -> [f32; 2] {
        let vote = self.rows.row(feature as usize).iter().find(|vote| vote.class == class);
        let (count, all) =
            (vote.map_or(0.0, |vote| vote.value), self.holders[feature as usize].instances);
        [(count - 0.5).max(0.0), count + 1.0].map(|own| own / (all + 1.0))
    }
}

/// What the features of an instance say for one class. A feature's *share* is that of its other
/// holders who have the class.
#[derive(Clone, Copy, Default)]
pub(super) struct Support {
    pub class: u32,
    /// By group.
    pub best_share: [f32; GROUPS],
    pub mean_share: [f32; GROUPS],
    pub squared_shares: f32,
    /// The highest product of a share and its count.
    pub strongest: f32,
    /// The highest of the lower [`Votes::bounds`] of its properties, and that property.
    pub surest: (f32, u32),
    /// How often one of the class has one of the instance's properties.
    holdings: f32,
}

impl Support {
    pub fn best(&self) -> f32 {
        self.best_share.into_iter().fold(0.0, f32::max)
    }

    pub fn score(&self) -> f32 {
        self.best() + self.mean_share.iter().sum::<f32>()
    }
}

/// What a thread needs to make short lists.
pub(super) struct Poll {
    /// For each class, one more than its place in `all`.
    places: Sums<u32>,
    all: Vec<Support>,
    best: Best,
    /// The classes that the instance lacks and may have, the likeliest first.
    pub listed: Vec<Support>,
    /// For each group, the features that other typed instances have.
    pub known: [f32; GROUPS],
}

impl Poll {
    pub fn new(classes: usize, breadth: usize) -> Self {
        Self {
            places: Sums::new(classes),
            all: Vec::new(),
            best: Best::new(breadth),
            listed: Vec::new(),
            known: [0.0; GROUPS],
        }
    }

    pub fn take(&mut self, votes: Votes<'_>, evidence: GroupedFeatures<'_>) {
        // A typed instance is among the holders of its own features.
        let itself = f32::from(!evidence.classes().is_empty());
        self.known = [0.0; GROUPS];
        for (group, features) in evidence.0.into_iter().enumerate() {
            // Asked for together, the rows arrive from memory together.
            let first = |&feature: &u32| {
                votes.rows.row(feature as usize).first().map_or(0, |vote| vote.class)
            };
            std::hint::black_box(features.iter().map(first).fold(0, u32::wrapping_add));
            for &feature in features {
                let others = votes.holders[feature as usize].instances - itself;
                if others <= 0.0 {
                    continue;
                }
                self.known[group] += 1.0;
                let scale = 1.0 / (others + 1.0);
                for &Vote { class, value } in votes.rows.row(feature as usize) {
                    let mut place = self.places.get(class);
                    if place == 0 {
                        self.all.push(Support { class, ..Support::default() });
                        place = self.all.len() as u32;
                        self.places.add(class, place);
                    }
                    let (own, share) = (&mut self.all[place as usize - 1], value * scale);
                    let higher = |a: f32, b: f32| if a > b { a } else { b };
                    own.best_share[group] = higher(own.best_share[group], share);
                    own.mean_share[group] += share;
                    if group == Group::Property as usize {
                        own.holdings += value;
                        if share - 0.5 * scale > own.surest.0 {
                            own.surest = (share - 0.5 * scale, feature);
                        }
                    }
                    own.squared_shares += share * share;
                    own.strongest = higher(own.strongest, share * value);
                }
            }
        }
        self.listed.clear();
        let scales = self.known.map(|count| 1.0 / count.max(1.0));
        for own in
            self.all.iter_mut().filter(|own| evidence.classes().binary_search(&own.class).is_err())
        {
            own.mean_share.iter_mut().zip(scales).for_each(|(sum, scale)| *sum *= scale);
            let usual = own.mean_share[Group::Signature as usize]
                .max(own.mean_share[Group::Property as usize])
                .max(own.mean_share[Group::Class as usize]);
            if usual >= ALWAYS_LISTED {
                self.listed.push(*own)
            } else {
                // Shares favour whatever class the few holders of a stray feature have. So it also
                // counts how many of the instance's properties a class has as a rule.
                let members = votes.holders[own.class as usize].instances + 1.0;
                let kinship = own.holdings / members * scales[Group::Property as usize];
                self.best.offer(own.score() + kinship, own.class)
            }
        }
        self.listed.extend(
            self.best.drain_unsorted().map(|class| self.all[self.places.get(class) as usize - 1]),
        );
        self.listed.sort_by_cached_key(|own| (!own.score().to_bits(), own.class));
        self.places.clear();
        self.all.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_list_has_the_likeliest_classes_that_the_instance_lacks() {
        // Features 0 to 2 are the classes, and 3 is a property.
        let holders =
            [2.0, 15.0, 3.0, 20.0].map(|instances| Holders { instances, ..Holders::default() });
        let cast = [(0, 2.0), (1, 15.0), (2, 3.0)].map(|(class, value)| Vote { class, value });
        let rows = Rows::from_fn(&Store::for_test(), 4, 1, |at, out| {
            out.extend(cast.iter().filter(|_| at == 3))
        })
        .unwrap();
        let (votes, mut poll) = (Votes { holders: &holders, rows: rows.view() }, Poll::new(3, 1));
        for (stated, expected) in [(&[][..], &[1, 2][..]), (&[2], &[1, 0]), (&[1], &[2])] {
            poll.take(votes, GroupedFeatures([stated, &[3], &[], &[], &[], &[]]));
            assert!(poll.listed.iter().map(|own| &own.class).eq(expected), "{stated:?}");
        }
        assert_eq!(votes.bounds(3, 1), [14.5 / 21.0, 16.0 / 21.0]);
    }
}
