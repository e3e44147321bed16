//! Chooses a few instances to show for each type, whatever the order of the input.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::error::Result;
use crate::ingest::{InstanceTable, Nodes};
use crate::runtime::parallel::{self, lock};
use crate::select::Types;
use crate::store::{Rows, Store};

const EXAMPLES: usize = 5;
/// An instance without a label must be this much more typical to be chosen.
const WORTH_OF_LABEL: f32 = 0.2;

/// The least is the best: the most typical, with a bonus for a label, and then one with a name.
/// Among equals the node decides, or the id for those whose node differs from reading to reading.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    doubt: u32,
    anonymous: bool,
    number: u64,
    node: u64,
}

/// A row of nodes for each type.
pub(super) fn choose(
    store: &Store,
    types: &Types,
    table: &InstanceTable<'_>,
    nodes: &Nodes,
) -> Result<Rows<u64>> {
    // For each type, the doubt beyond which no instance is among the best, and those so far.
    let best: Vec<(AtomicU32, Mutex<Vec<Rank>>)> =
        types.list.iter().map(|_| (AtomicU32::new(u32::MAX), Mutex::default())).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            for own in types.of_profile(table.profile(id)) {
                let (limit, best) = &best[own.number as usize];
                let doubt = |bonus: f32| !(own.confidence + bonus).to_bits();
                if doubt(WORTH_OF_LABEL) > limit.load(Relaxed) {
                    continue;
                }
                let node = table.node(id);
                let doubt = doubt(nodes.label(node).map_or(0.0, |_| WORTH_OF_LABEL));
                let anonymous = nodes.key(node).is_anonymous();
                let rank = Rank {
                    doubt,
                    anonymous,
                    number: if anonymous { id as u64 } else { node },
                    node,
                };
                let mut best = lock(best);
                let place = best.partition_point(|other| *other < rank);
                if place < EXAMPLES {
                    best.truncate(EXAMPLES - 1);
                    best.reserve_exact(1);
                    best.insert(place, rank);
                    best.get(EXAMPLES - 1).inspect(|last| limit.store(last.doubt, Relaxed));
                }
            }
        }
        Ok(())
    })?;
    Rows::build(
        store,
        best.len(),
        1024,
        || (),
        |(), number, out| {
            out.extend(lock(&best[number].1).iter().map(|own| own.node));
        },
    )
}
