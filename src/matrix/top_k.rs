//! The few highest-scoring of many values.

/// Keeps the ids with the highest scores, which must not be negative. Ties go to the lower id.
pub(crate) struct TopK {
    most: usize,
    /// The bits of a score above the inverted id, so that the order is that of the integers.
    keys: Vec<u64>,
    /// What is below this is out already.
    floor: u64,
}

impl TopK {
    pub fn new(most: usize) -> Self {
        Self { most, keys: Vec::new(), floor: 0 }
    }

    #[inline]
    pub fn offer(&mut self, score: f32, id: u32) {
        let key = u64::from(score.abs().to_bits()) << 32 | u64::from(!id);
        if key >= self.floor {
            self.keys.push(key);
            if self.keys.len() > 2 * self.most + 256 {
                self.trim();
            }
        }
    }

    fn trim(&mut self) {
        if self.keys.len() > self.most {
            self.floor = *self.keys.select_nth_unstable_by_key(self.most, |&key| !key).1;
            self.keys.truncate(self.most);
        }
    }

    /// Takes the ids out, in any order.
    pub fn drain_unsorted(&mut self) -> impl Iterator<Item = u32> {
        self.trim();
        self.floor = 0;
        self.keys.drain(..).map(|key| !key as u32)
    }

    /// Takes the scores and ids out, best first.
    pub fn drain(&mut self) -> impl Iterator<Item = (f32, u32)> {
        self.trim();
        self.floor = 0;
        self.keys.sort_unstable();
        self.keys.drain(..).rev().map(|key| (f32::from_bits((key >> 32) as u32), !key as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_what_sorting_would_put_first() {
        let (mut random, mut best) = (fastrand::Rng::with_seed(1), TopK::new(7));
        for len in [0, 3, 5000, 40] {
            let mut all: Vec<(f32, u32)> = (0..len).map(|id| (random.u8(..).into(), id)).collect();
            random.shuffle(&mut all);
            all.iter().for_each(|&(score, id)| best.offer(score, id));
            all.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            assert!(best.drain().eq(all.into_iter().take(7)), "{len}");
        }
    }
}
