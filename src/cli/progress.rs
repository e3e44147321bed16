//! Shows the library's progress and warnings on standard error.
//!
//! On a terminal that is a progress bar. Anywhere else, as in the log of a batch job, it is a plain
//! line when a stage starts, and another one every ten seconds.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};
use statix::Progress;

use crate::cli::summary::printable;

const LOG_INTERVAL: Duration = Duration::from_secs(10);
const LOG_THREAD_STACK_BYTES: usize = 256 << 10;
const MAX_REDRAWS_PER_SECOND: u8 = 8;
const SPINNER_INTERVAL: Duration = Duration::from_millis(200);
/// The one stage whose progress is counted in bytes.
const READ_STAGE: &str = "read";

/// The command's implementation of the library's [`Progress`].
pub struct Reporter {
    /// Whether to show only warnings.
    quiet: bool,
    /// Holds the name and the progress of the current stage, even when it is not drawn.
    bar: ProgressBar,
    /// Takes the place of the bar if standard error is not a terminal.
    log: Option<Arc<Log>>,
}

impl Reporter {
    pub fn new(quiet: bool) -> Self {
        let bar = ProgressBar::hidden();
        let mut log = None;
        if !quiet && io::stderr().is_terminal() {
            bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(MAX_REDRAWS_PER_SECOND));
            bar.set_style(bar_style("", None));
            bar.enable_steady_tick(SPINNER_INTERVAL);
        } else if !quiet {
            log = Some(Log::start(bar.clone()));
        }
        Self { quiet, bar, log }
    }

    /// Takes the bar off the screen.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }

    fn print_above_bar(&self, text: &str) {
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{}", printable(text)));
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.finish();
    }
}

impl Progress for Reporter {
    fn stage(&self, name: &str, total: Option<u64>) {
        self.bar.reset();
        match total {
            Some(total) => self.bar.set_length(total),
            None => self.bar.unset_length(),
        }
        self.bar.set_style(bar_style(name, total));
        self.bar.set_message(name.to_owned());
        if let Some(log) = &self.log {
            log.enter_stage(name);
        }
    }

    fn advance(&self, amount: u64) {
        self.bar.inc(amount);
    }

    fn note(&self, message: &str) {
        if !self.quiet {
            self.print_above_bar(message);
        }
    }

    fn warn(&self, message: &str) {
        self.print_above_bar(&format!("warning: {message}"));
    }
}

/// A bar for a stage whose total work is known, and a spinner for any other.
fn bar_style(stage: &str, total: Option<u64>) -> ProgressStyle {
    let template = match (stage, total) {
        (READ_STAGE, Some(_)) => {
            "{msg:8} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} eta {eta}"
        }
        (READ_STAGE, None) => "{msg:8} {spinner} {bytes} {bytes_per_sec}",
        (_, Some(_)) => "{msg:8} {wide_bar} {percent:>3}% {elapsed}",
        (_, None) => "{msg:8} {spinner} {elapsed}",
    };
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

/// Progress as lines of text, each with the time since the start.
struct Log {
    started: Instant,
    /// A handle to the reporter's hidden bar.
    bar: ProgressBar,
    current_stage: Mutex<String>,
}

impl Log {
    /// Makes a log, with a thread that reports the state of `bar` until the log is dropped.
    fn start(bar: ProgressBar) -> Arc<Self> {
        let log = Arc::new(Self { started: Instant::now(), bar, current_stage: Mutex::default() });
        let weak_log = Arc::downgrade(&log);
        let _ = std::thread::Builder::new()
            .stack_size(LOG_THREAD_STACK_BYTES)
            .spawn(move || Self::report_periodically(&weak_log));
        log
    }

    fn report_periodically(weak_log: &Weak<Self>) {
        loop {
            std::thread::sleep(LOG_INTERVAL);
            let Some(log) = weak_log.upgrade() else { return };
            let stage = log.bar.message();
            let done = log.bar.position();
            log.write_line(&match log.bar.length() {
                Some(total) if total > 0 => format!("{stage}: {}%", (100 * done / total).min(100)),
                _ if stage == READ_STAGE => format!("{stage}: {}", HumanBytes(done)),
                _ => format!("{stage}: working"),
            });
        }
    }

    /// Writes the name of a stage, unless the stage before it had the same name.
    fn enter_stage(&self, name: &str) {
        let Ok(mut current_stage) = self.current_stage.lock() else { return };
        if *current_stage != name {
            *current_stage = name.to_owned();
            self.write_line(name);
        }
    }

    fn write_line(&self, text: &str) {
        let _ = writeln!(io::stderr(), "[{:7.1}s] {text}", self.started.elapsed().as_secs_f64());
    }
}
