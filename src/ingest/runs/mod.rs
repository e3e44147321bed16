pub(super) mod record;
pub(super) mod segments;
pub(super) mod sketch;
