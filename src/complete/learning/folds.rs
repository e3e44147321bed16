//! Cross-validation in one fit. Each weight has several *lanes*: one for each fold, which is trained
//! without that fold's instances, and one that is trained on all. The lanes sit side by side in
//! memory, so they cost little more than one model does.
//!
//! The instances of a case are dealt to the folds in turn, starting from the case's hash.

pub(in crate::complete) const LANES: usize = 8;
const FOLDS: u64 = LANES as u64 - 1;

/// Which of the models to ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::complete) struct Lane(usize);

impl Lane {
    /// The model that has seen every typed instance.
    pub const WHOLE: Self = Self(LANES - 1);

    /// The model that has not seen a certain one of the instances of a case.
    #[inline]
    pub fn without(case_hash: u64, instance: u64) -> Self {
        Self(((case_hash % FOLDS + instance) % FOLDS) as usize)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 % LANES
    }
}

/// How many of a case's `instances` each lane is trained on.
#[inline]
pub(super) fn training_instances(case_hash: u64, instances: u64) -> [f32; LANES] {
    let mut trained = [(instances - instances / FOLDS) as f32; LANES];
    for instance in 0..instances % FOLDS {
        trained[Lane::without(case_hash, instance).index()] -= 1.0;
    }
    trained[Lane::WHOLE.index()] = instances as f32;
    trained
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_instance_is_left_out_of_just_its_lane() {
        for (case_hash, instances) in [(5, 1), (u64::MAX, 6), (12, 7), (3, 100)] {
            let mut expected = [instances as f32; LANES];
            (0..instances).for_each(|at| expected[Lane::without(case_hash, at).index()] -= 1.0);
            assert_eq!(training_instances(case_hash, instances), expected);
        }
    }
}
