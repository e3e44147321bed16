//! Chooses a few instances to show for each type, whatever the order of the input.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::Result;
use crate::ingest::{InstanceTable, Nodes};
use crate::runtime::parallel::{self, lock};
use crate::select::Types;
use crate::store::{Array, Rows, Store};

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

impl Rank {
    /// As much of the order as one number holds.
    fn outline(self) -> u64 {
        u64::from(self.doubt) << 32
            | u64::from(self.anonymous) << 31
            | self.number.min((1 << 31) - 1)
    }
}

/// A row of nodes for each type.
pub(super) fn choose(
    store: &Store,
    types: &Types,
    table: &InstanceTable<'_>,
    nodes: &Nodes,
) -> Result<Rows<u64>> {
    // For each type, the outline beyond which no instance is among the best, and those so far.
    let best: Vec<(AtomicU64, Mutex<Vec<Rank>>)> =
        types.list.iter().map(|_| (AtomicU64::new(u64::MAX), Mutex::default())).collect();
    // Ids come in no order of nodes, and this much stays in the cache.
    let traits = Array::build(store, table.len(), |node| nodes.traits(node as u64).map(u8::from))?;
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            let node = table.node(id);
            let [labelled, anonymous] = traits[node as usize].map(|own| own == 1);
            for own in types.of_profile(table.profile(id)) {
                let (limit, best) = &best[own.number as usize];
                let doubt = !(own.confidence + f32::from(labelled) * WORTH_OF_LABEL).to_bits();
                let number = if anonymous { id as u64 } else { node };
                let rank = Rank { doubt, anonymous, number, node };
                if rank.outline() > limit.load(Relaxed) {
                    continue;
                }
                let mut best = lock(best);
                let place = best.partition_point(|other| *other < rank);
                if place < EXAMPLES {
                    best.truncate(EXAMPLES - 1);
                    best.reserve_exact(1);
                    best.insert(place, rank);
                    best.get(EXAMPLES - 1).inspect(|last| limit.store(last.outline(), Relaxed));
                }
            }
        }
        Ok(())
    })?;
    Rows::from_fn(store, best.len(), 1024, |number, out| {
        out.extend(lock(&best[number].1).iter().map(|own| own.node));
    })
}
