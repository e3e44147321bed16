//! How a job tells its caller what it is doing.

/// Receives news of a running job, from any of its threads. `()` ignores all of it.
pub trait Progress: Sync {
    /// A stage begins. It has `total` units of work, if that is known. The unit of the stage
    /// `read` is a byte of input.
    fn stage(&self, name: &str, total: Option<u64>) {
        let _ = (name, total);
    }

    /// The current stage has done `units` more.
    fn advance(&self, units: u64) {
        let _ = units;
    }

    /// Something worth knowing, such as that earlier work is reused.
    fn note(&self, message: &str) {
        let _ = message;
    }

    /// Something that may affect the result, such as a skipped line.
    fn warn(&self, message: &str) {
        let _ = message;
    }
}

impl Progress for () {}
