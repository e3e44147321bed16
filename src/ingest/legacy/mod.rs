pub(super) mod format1;
pub(super) mod format2;
