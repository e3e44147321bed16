//! Seven-fold cross-validation in a single fit.
//!
//! Each regression is trained as eight models: seven that each leave out one fold of the instances,
//! and one that sees them all. Every weight is an array of eight floats, with one *lane* for each
//! model. SIMD instructions update all lanes together, so eight models cost little more than one.
//!
//! Instances with equal features share a *feature row*. They are assigned to the folds in turn,
//! starting from the row's hash. If that is 5 modulo 7, three instances go to folds 5, 6 and 0.

pub(in crate::complete) const LANES: usize = 8;
const FOLDS: u64 = LANES as u64 - 1;

/// One number for each of the eight models.
pub(super) type Lanes = [f32; LANES];

/// Selects one of the eight models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::complete) struct Lane(usize);

impl Lane {
    /// The model that is trained on every typed instance.
    pub const ALL_DATA: Self = Self(LANES - 1);

    /// The model that is not trained on the `instance`-th instance of a feature row.
    #[inline]
    pub fn holding_out(row_hash: u64, instance: u64) -> Self {
        Self(((row_hash % FOLDS + instance) % FOLDS) as usize)
    }

    #[inline]
    pub fn index(self) -> usize {
        // The remainder changes nothing, but spares the callers a bounds check.
        self.0 % LANES
    }
}

/// For each lane, how many of a feature row's `instances` it is trained on.
#[inline]
pub(super) fn training_instances(row_hash: u64, instances: u64) -> Lanes {
    let mut trained = [(instances - instances / FOLDS) as f32; LANES];
    for instance in 0..instances % FOLDS {
        trained[Lane::holding_out(row_hash, instance).index()] -= 1.0;
    }
    trained[Lane::ALL_DATA.index()] = instances as f32;
    trained
}

/// Adds `scale` times `addend` to `sum`, lane by lane.
#[inline(always)]
pub(super) fn add_scaled(sum: &mut Lanes, addend: &Lanes, scale: f32) {
    *sum = std::array::from_fn(|lane| sum[lane] + addend[lane] * scale);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_instance_is_left_out_of_just_its_lane() {
        for (row_hash, instances) in [(5, 1), (u64::MAX, 6), (12, 7), (3, 100)] {
            let mut expected = [instances as f32; LANES];
            for instance in 0..instances {
                expected[Lane::holding_out(row_hash, instance).index()] -= 1.0;
            }
            assert_eq!(training_instances(row_hash, instances), expected);
        }
    }
}
