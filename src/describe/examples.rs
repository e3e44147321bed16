//! Chooses a few instances to show for each type, whatever the order of the input.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::error::Result;
use crate::ingest::{Dataset, InstanceTable, Nodes, OwnedName};
use crate::runtime::parallel::{self, lock};
use crate::select::Types;
use crate::store::Store;

const EXAMPLES: usize = 5;

pub(crate) struct Example {
    pub name: OwnedName,
    pub label: Option<String>,
}

/// The least is the best: the most typical, then one with a label, then one with a name. Among
/// equals the node decides, or the id for those whose node differs from reading to reading.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    doubt: u32,
    unlabelled: bool,
    anonymous: bool,
    number: u64,
    id: usize,
}

pub(super) fn choose(
    store: &Store,
    dataset: &Dataset,
    types: &Types,
    table: &InstanceTable<'_>,
) -> Result<Vec<Vec<Example>>> {
    let nodes = Nodes::open(store, dataset)?;
    // For each type, the doubt beyond which no instance is among the best, and those so far.
    let best: Vec<(AtomicU32, Mutex<Vec<Rank>>)> =
        types.list.iter().map(|_| (AtomicU32::new(u32::MAX), Mutex::default())).collect();
    parallel::pieces(table.len(), |ids| {
        for id in ids {
            for own in types.of_profile(table.profile(id)) {
                let ((limit, best), doubt) =
                    (&best[own.number as usize], !own.confidence.to_bits());
                if doubt > limit.load(Relaxed) {
                    continue;
                }
                let node = table.node(id);
                let (unlabelled, anonymous) =
                    (nodes.label(node).is_none(), nodes.key(node).is_anonymous());
                let number = if anonymous { id as u64 } else { node };
                let (rank, mut best) =
                    (Rank { doubt, unlabelled, anonymous, number, id }, lock(best));
                let place = best.partition_point(|other| *other < rank);
                if place < EXAMPLES {
                    best.truncate(EXAMPLES - 1);
                    best.insert(place, rank);
                    best.get(EXAMPLES - 1).inspect(|last| limit.store(last.doubt, Relaxed));
                }
            }
        }
        Ok(())
    })?;
    parallel::map(best.len(), |number| {
        let mut examples = Vec::new();
        for &Rank { id, .. } in lock(&best[number].1).iter() {
            table.visit(id..id + 1, |instance| {
                let label = nodes.label(instance.node).map(str::to_owned);
                examples.push(Example { name: instance.name.into(), label });
                Ok(())
            })?;
        }
        Ok(examples)
    })
}
