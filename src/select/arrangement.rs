//! Puts the selected types in their final order, and drops those that are empty or redundant.
//!
//! Each type's supertypes and number of instances go in. The order that comes out is a depth-first
//! topological sort (Kahn's algorithm with a stack): a type is followed by its subtypes, siblings
//! go from large to small, and a type with several supertypes comes after all of them.
//!
//! A type's *old number* is the one that it has in the input, and its *final number* is its
//! position in the new order.

use std::cmp::Reverse;

/// What to do with a redundant type: one that has all the instances of one of its supertypes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RedundantTypes {
    Drop,
    Keep,
}

pub(super) struct Arrangement {
    /// The old numbers of the types that are kept, in the final order.
    pub order: Vec<usize>,
    /// By old number, a type's nearest supertypes that are kept, as old numbers.
    parents: Vec<Vec<u32>>,
    /// By old number, a type's final number if it is kept.
    final_numbers: Vec<Option<u32>>,
}

impl Arrangement {
    /// `parents` has each type's direct supertypes, which must come before it. Empty types are
    /// always dropped. The subtypes of a dropped type move up to that type's supertypes.
    pub fn new(parents: &[Vec<u32>], sizes: &[u64], redundant: RedundantTypes) -> Self {
        let mut is_kept = vec![false; sizes.len()];
        let mut kept_parents: Vec<Vec<u32>> = Vec::new();
        for (number, direct_parents) in parents.iter().enumerate() {
            let mut nearest_kept = Vec::new();
            for &parent in direct_parents {
                if is_kept[parent as usize] {
                    nearest_kept.push(parent);
                } else {
                    nearest_kept.extend_from_slice(&kept_parents[parent as usize]);
                }
            }
            nearest_kept.sort_unstable();
            nearest_kept.dedup();
            let size = sizes[number];
            let is_redundant = nearest_kept.iter().any(|&parent| sizes[parent as usize] <= size);
            is_kept[number] = size > 0 && (redundant == RedundantTypes::Keep || !is_redundant);
            kept_parents.push(nearest_kept);
        }

        let mut by_size: Vec<usize> = (0..sizes.len()).filter(|&number| is_kept[number]).collect();
        by_size.sort_by_key(|&number| Reverse(sizes[number]));
        let order = depth_first_order(&by_size, &kept_parents);
        let mut final_numbers = vec![None; sizes.len()];
        for (final_number, &old_number) in (0..).zip(&order) {
            final_numbers[old_number] = Some(final_number);
        }
        Self { order, parents: kept_parents, final_numbers }
    }

    /// A type's final number, or `None` if it was dropped.
    #[inline]
    pub fn final_number(&self, old_number: u32) -> Option<u32> {
        self.final_numbers[old_number as usize]
    }

    /// The final numbers of a type's direct supertypes.
    pub fn final_parents(&self, old_number: usize) -> Vec<u32> {
        self.parents[old_number].iter().filter_map(|&parent| self.final_number(parent)).collect()
    }
}

/// Sorts `types` topologically and depth first. Siblings keep the order that they have in `types`.
fn depth_first_order(types: &[usize], parents: &[Vec<u32>]) -> Vec<usize> {
    let mut children = vec![Vec::new(); parents.len()];
    for &child in types {
        for &parent in &parents[child] {
            children[parent as usize].push(child);
        }
    }
    let mut unvisited_parents: Vec<usize> = parents.iter().map(Vec::len).collect();
    // Siblings are pushed in reverse, so that the first is popped first.
    let mut stack: Vec<usize> =
        types.iter().rev().copied().filter(|&number| parents[number].is_empty()).collect();
    let mut order = Vec::new();
    while let Some(number) = stack.pop() {
        order.push(number);
        for &child in children[number].iter().rev() {
            unvisited_parents[child] -= 1;
            if unvisited_parents[child] == 0 {
                stack.push(child);
            }
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_go_depth_first_by_size_without_the_empty_and_the_redundant() {
        // Type 2 is as large as its supertype, and type 5 is empty.
        let parents = [vec![], vec![], vec![1], vec![2], vec![2], vec![0]];
        let sizes = [5, 9, 9, 2, 6, 0];
        let arrangement = Arrangement::new(&parents, &sizes, RedundantTypes::Drop);
        assert_eq!(arrangement.order, [1, 4, 3, 0]);
        assert_eq!(arrangement.parents[3], [1]);
        assert_eq!(Arrangement::new(&parents, &sizes, RedundantTypes::Keep).order, [1, 2, 4, 3, 0]);
    }
}
