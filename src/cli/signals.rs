//! Cleans up when a signal ends the program.
//!
//! A background thread waits for the signal. It cancels the submitted Slurm jobs, removes the
//! temporary files, and then lets the signal end the process as it would have without a handler.

use std::sync::Arc;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::cli::slurm;

const THREAD_STACK_BYTES: usize = 256 << 10;

/// Installs the handlers. If that fails, the program runs without them.
pub fn install() {
    // A write beyond `ulimit -f` kills the process by default. With any handler it fails with an
    // error instead, which can be reported.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    let handled = [SIGHUP, SIGINT, SIGTERM, SIGXCPU]
        .into_iter()
        .filter(|&signal| signal != SIGHUP || !is_ignored(signal));
    let Ok(mut signals) = Signals::new(handled) else { return };
    let _ = std::thread::Builder::new().stack_size(THREAD_STACK_BYTES).spawn(move || {
        if let Some(signal) = signals.forever().next() {
            slurm::cancel_submitted();
            statix::clean_up_before_exit();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// Whether the parent process has set `signal` to be ignored, as `nohup` does for SIGHUP. If
/// `/proc` does not tell, the signal counts as ignored.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    // `SigIgn` is a hexadecimal mask whose lowest bit stands for signal 1.
    let ignored_mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored_mask.is_none_or(|mask| (mask >> (signal - 1)) & 1 == 1)
}
