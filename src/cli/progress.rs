//! Shows progress on standard error: a bar on a terminal, and plain periodic lines in a log.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, ProgressBar, ProgressDrawTarget, ProgressStyle};
use statix::Progress;

use crate::cli::summary::printable;

const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub struct Reporter {
    quiet: bool,
    /// It is hidden in a log, and keeps the count there too.
    bar: ProgressBar,
    log: Option<Arc<Log>>,
}

struct Log {
    started: Instant,
    bar: ProgressBar,
    stage: Mutex<String>,
}

impl Log {
    fn line(&self, text: &str) {
        let _ = writeln!(io::stderr(), "[{:7.1}s] {text}", self.started.elapsed().as_secs_f64());
    }

    fn report_periodically(log: &Weak<Self>) {
        loop {
            std::thread::sleep(LOG_INTERVAL);
            let Some(log) = log.upgrade() else { return };
            let (stage, done) = (log.bar.message(), log.bar.position());
            log.line(&match log.bar.length() {
                Some(total) if total > 0 => format!("{stage}: {}%", (100 * done / total).min(100)),
                _ if stage == "read" => format!("{stage}: {}", HumanBytes(done)),
                _ => format!("{stage}: working"),
            });
        }
    }
}

impl Reporter {
    pub fn new(quiet: bool) -> Self {
        let (bar, mut log) = (ProgressBar::hidden(), None);
        if !quiet && io::stderr().is_terminal() {
            bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(8));
            bar.set_style(style("", None));
            bar.enable_steady_tick(Duration::from_millis(200));
        } else if !quiet {
            let weak = Arc::downgrade(log.insert(Arc::new(Log {
                started: Instant::now(),
                bar: bar.clone(),
                stage: Mutex::default(),
            })));
            let _ = std::thread::Builder::new()
                .stack_size(256 << 10)
                .spawn(move || Log::report_periodically(&weak));
        }
        Self { quiet, bar, log }
    }

    /// Takes the bar off the screen.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }

    fn say(&self, text: &str) {
        self.bar.suspend(|| drop(writeln!(io::stderr(), "{}", printable(text))));
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.finish();
    }
}

fn style(stage: &str, total: Option<u64>) -> ProgressStyle {
    let template = match (stage, total) {
        ("read", Some(_)) => "{msg:8} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec} eta {eta}",
        ("read", None) => "{msg:8} {spinner} {bytes} {bytes_per_sec}",
        (_, Some(_)) => "{msg:8} {wide_bar} {percent:>3}% {elapsed}",
        (_, None) => "{msg:8} {spinner} {elapsed}",
    };
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

impl Progress for Reporter {
    fn stage(&self, name: &str, total: Option<u64>) {
        self.bar.reset();
        total.map_or_else(|| self.bar.unset_length(), |total| self.bar.set_length(total));
        self.bar.set_style(style(name, total));
        self.bar.set_message(name.to_owned());
        if let Some(log) = &self.log
            && log
                .stage
                .lock()
                .is_ok_and(|mut stage| std::mem::replace(&mut *stage, name.to_owned()) != name)
        {
            log.line(name);
        }
    }

    fn advance(&self, units: u64) {
        self.bar.inc(units);
    }

    fn note(&self, message: &str) {
        if !self.quiet {
            self.say(message);
        }
    }

    fn warn(&self, message: &str) {
        self.say(&format!("warning: {message}"));
    }
}
