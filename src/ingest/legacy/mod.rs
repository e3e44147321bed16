//! Support for work directories that earlier versions wrote. The current format is 3.

pub(super) mod format1;
pub(super) mod format2;
