//! How many exceptions a constraint may have, and how much evidence it needs.

/// The tolerance of a job that asks for violations and names none.
pub(crate) const DEFAULT_TOLERANCE: f64 = 0.01;
/// No constraint rests on fewer instances than this.
pub(super) const MIN_EVIDENCE: u64 = 10;
/// A type of this size is large enough to judge, however small the tolerance is.
const ALWAYS_LARGE_ENOUGH: u64 = 100;
/// The share of a property's holders that may break a constraint, unless the tolerance is larger.
/// Without this limit, a rare property would get constraints that most of its holders break.
const MAX_SHARE_OF_HOLDERS: f64 = 0.1;

/// The share of a type's instances that may break a constraint.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance(pub f64);

/// `share` of `count`, rounded down. The small addend keeps 0.29 of 100 from becoming 28.
fn share_of(share: f64, count: u64) -> u64 {
    (share * count as f64 + 1e-9) as u64
}

impl Tolerance {
    pub fn is_zero(self) -> bool {
        self.0 == 0.0
    }

    /// A smaller type gets no constraints. In it a single exception would be beyond the tolerance,
    /// so a rule could not be told from a coincidence.
    pub fn min_type_size(self) -> u64 {
        ((1.0 / self.0).ceil() as u64).clamp(MIN_EVIDENCE, ALWAYS_LARGE_ENOUGH)
    }

    /// Whether a property with so many holders is left out of a type's shape.
    pub fn is_rare(self, holders: u64, type_size: u64) -> bool {
        (holders as f64) < self.0 * type_size as f64 - 1e-9
    }

    /// How many of a type's instances may break a constraint that applies to `checked` of them.
    pub(super) fn allowed_exceptions(self, type_size: u64, checked: u64) -> u64 {
        share_of(self.0, type_size).min(share_of(self.0.max(MAX_SHARE_OF_HOLDERS), checked))
    }
}
