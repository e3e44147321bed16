//! Chooses clusters from a hierarchy level by level, each level within the one before.

use crate::cluster::Hierarchy;
use crate::error::Result;
use crate::store::{Array, Store};

const NONE: u32 = u32::MAX;

/// What becomes of a node in a cut.
const PASSED: u8 = 0;
const TAKEN: u8 = 1;
const ABOVE_CHOSEN: u8 = 2;
const BELOW_TAKEN: u8 = 3;

pub(super) struct Chosen {
    pub node: u32,
    pub parent: Option<u32>,
    /// Whether instances can be of this type and of none below it. Supertypes only gather others.
    pub is_home: bool,
}

pub(super) struct Selection<'a> {
    store: &'a Store,
    hierarchy: &'a Hierarchy,
    /// Parents come before their children.
    pub chosen: Vec<Chosen>,
    owners: Array<u32>,
}

impl<'a> Selection<'a> {
    pub fn new(store: &'a Store, hierarchy: &'a Hierarchy) -> Result<Self> {
        Ok(Self {
            store,
            hierarchy,
            chosen: Vec::new(),
            owners: Array::filled(store, hierarchy.len(), NONE)?,
        })
    }

    /// The innermost chosen cluster that holds a node.
    pub fn owner(&self, node: usize) -> Option<usize> {
        Some(self.owners[node]).filter(|&owner| owner != NONE).map(|owner| owner as usize)
    }

    /// The disjoint nodes of the highest total worth, none of them above a chosen cluster, in
    /// descending order. `worth` gets a node and its owner.
    pub fn best_cut(
        &self,
        worth: impl Fn(usize, Option<usize>) -> f64 + Sync,
    ) -> Result<Array<u32>> {
        let (hierarchy, owners) = (self.hierarchy, &self.owners[..]);
        let mut totals =
            Array::build(self.store, owners.len(), |node| worth(node, self.owner(node)))?;
        let mut states = Array::filled(self.store, owners.len(), PASSED)?;
        let (totals, states) = (&mut totals[..], &mut states[..]);
        for node in 0..owners.len() {
            let children = || hierarchy.children(node).iter().map(|&child| child as usize);
            let below: f64 = children().map(|child| totals[child]).sum();
            if children()
                .any(|child| owners[child] != owners[node] || states[child] == ABOVE_CHOSEN)
            {
                states[node] = ABOVE_CHOSEN;
            } else if totals[node] > 0.0 && totals[node] >= below {
                states[node] = TAKEN;
            } else {
                totals[node] = below;
            }
        }
        let mut cut = Array::new(self.store)?;
        for node in (0..owners.len()).rev() {
            if states[node] == TAKEN {
                cut.push(node as u32)?;
            }
            if matches!(states[node], TAKEN | BELOW_TAKEN) {
                hierarchy
                    .children(node)
                    .iter()
                    .for_each(|&child| states[child as usize] = BELOW_TAKEN);
            }
        }
        Ok(cut)
    }

    /// Adds the nodes of a cut below the clusters that hold them.
    pub fn adopt(&mut self, cut: impl Iterator<Item = u32>, is_home: bool) {
        let (owners, first) = (&mut self.owners[..], self.chosen.len() as u32);
        for node in cut {
            let owner = owners[node as usize];
            match self.chosen.get_mut(owner as usize) {
                Some(same) if same.node == node => same.is_home = is_home,
                above => {
                    let parent = above.map(|_| owner);
                    owners[node as usize] = self.chosen.len() as u32;
                    self.chosen.push(Chosen { node, parent, is_home });
                }
            }
        }
        for node in (0..owners.len()).rev() {
            if (first..NONE).contains(&owners[node]) {
                self.hierarchy
                    .children(node)
                    .iter()
                    .for_each(|&child| owners[child as usize] = owners[node]);
            }
        }
    }

    /// Frees the children of each cluster that is `redundant` with one of them.
    pub fn drop_supertypes(&mut self, redundant: impl Fn(usize, usize) -> bool) {
        let mut dropped = vec![false; self.chosen.len()];
        for (own, parent) in self.chosen.iter().filter_map(|own| Some((own, own.parent? as usize)))
        {
            dropped[parent] |= redundant(self.chosen[parent].node as usize, own.node as usize);
        }
        self.chosen
            .iter_mut()
            .for_each(|own| own.parent = own.parent.filter(|&parent| !dropped[parent as usize]));
    }
}
