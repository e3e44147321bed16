//! A first-fit allocator of ranges of bytes. It keeps the free ranges, and joins adjacent ones.
//!
//! First fit prefers low addresses. Those have been used before, so the kernel need not supply and
//! clear new pages for them.

use std::collections::BTreeMap;
use std::ops::Range;

pub(super) struct FreeRanges {
    /// The end of each free range, by its start.
    ends: BTreeMap<usize, usize>,
    free_bytes: usize,
}

impl FreeRanges {
    /// All of `0..size` is free at first.
    pub fn new(size: usize) -> Self {
        Self { ends: BTreeMap::from([(0, size)]), free_bytes: size }
    }

    pub fn free_bytes(&self) -> usize {
        self.free_bytes
    }

    /// Takes the lowest free range of `len` bytes, if there is one.
    pub fn take(&mut self, len: usize) -> Option<Range<usize>> {
        let (&start, _) = self.ends.iter().find(|&(start, end)| end - start >= len)?;
        self.take_at(start, len).then_some(start..start + len)
    }

    /// Takes `len` bytes from the free range that begins at `start`. Returns whether it could.
    pub fn take_at(&mut self, start: usize, len: usize) -> bool {
        let Some(&end) = self.ends.get(&start).filter(|&end| end - start >= len) else {
            return false;
        };
        self.ends.remove(&start);
        if start + len < end {
            self.ends.insert(start + len, end);
        }
        self.free_bytes -= len;
        true
    }

    /// Frees a range that was taken, or a part of one.
    pub fn give_back(&mut self, range: Range<usize>) {
        if range.is_empty() {
            return;
        }
        self.free_bytes += range.len();
        let end = self.ends.remove(&range.end).unwrap_or(range.end);
        let start = match self.ends.range(..range.start).next_back() {
            Some((&earlier_start, &earlier_end)) if earlier_end == range.start => earlier_start,
            _ => range.start,
        };
        self.ends.insert(start, end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_flag_for_each_byte() {
        const SIZE: usize = 300;
        let mut random = fastrand::Rng::with_seed(1);
        let mut ranges = FreeRanges::new(SIZE);
        let mut is_taken = [false; SIZE];
        let mut taken: Vec<Range<usize>> = Vec::new();
        for _ in 0..20_000 {
            let len = random.usize(1..40);
            let is_free = |start: usize| {
                is_taken.get(start..start + len).is_some_and(|flags| !flags.contains(&true))
            };
            let chosen = random.usize(..taken.len().max(1));
            match (random.u8(..3), taken.get_mut(chosen)) {
                (0, Some(range)) => {
                    assert_eq!(ranges.take_at(range.end, len), is_free(range.end));
                    range.end += if is_free(range.end) { len } else { 0 };
                }
                (1, Some(_)) => ranges.give_back(taken.swap_remove(chosen)),
                _ => {
                    let lowest = (0..SIZE).find(|&start| is_free(start));
                    let range = ranges.take(len);
                    assert_eq!(range, lowest.map(|start| start..start + len));
                    taken.extend(range);
                }
            }
            is_taken.fill(false);
            for range in &taken {
                is_taken[range.clone()].fill(true);
            }
            assert_eq!(ranges.free_bytes(), is_taken.iter().filter(|&&flag| !flag).count());
        }
    }
}
