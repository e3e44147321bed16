//! How a job tells its caller what it is doing.
//!
//! The library never prints. It calls a [`Progress`], from which a front end can make progress bars
//! or log lines.

/// Receives news of a running job, from any of its threads. `()` ignores all of it.
///
/// ```
/// #[derive(Default)]
/// struct Warnings(std::sync::Mutex<Vec<String>>);
///
/// impl statix::Progress for Warnings {
///     fn warn(&self, message: &str) {
///         self.0.lock().unwrap().push(message.to_owned());
///     }
/// }
///
/// let warnings = Warnings::default();
/// let input = "<a:ada> <a:born> 1815 .\n<a:alan> oops .\n";
/// statix::Runner::default().with_progress(&warnings).infer([statix::Input::slice(input)])?;
/// assert!(warnings.0.into_inner()?.concat().contains("skipped"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Progress: Sync {
    /// A stage begins. It has `total` units of work, if that is known. The unit of the stage
    /// `read` is a byte of input.
    fn stage(&self, name: &str, total: Option<u64>) {
        let _ = (name, total);
    }

    /// The current stage has done `units` more units of work.
    fn advance(&self, units: u64) {
        let _ = units;
    }

    /// Reports something worth knowing, such as that earlier work is reused.
    fn note(&self, message: &str) {
        let _ = message;
    }

    /// Reports something that may affect the result, such as a skipped line.
    fn warn(&self, message: &str) {
        let _ = message;
    }
}

impl Progress for () {}
