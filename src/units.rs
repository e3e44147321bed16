//! Formats sizes for messages and reports.

use std::fmt;

/// A size in binary units, such as `1.5 GiB`.
pub(crate) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
        let Self(bytes) = *self;
        match bytes.max(1).ilog(1024) {
            0 => write!(f, "{} B", bytes),
            power => {
                let scaled = bytes as f64 / 1024f64.powi(power as i32);
                write!(f, "{scaled:.1} {}", UNITS[power as usize])
            }
        }
    }
}
