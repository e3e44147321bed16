//! A background thread that calls a function at a fixed interval.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};

use super::limits::HELPER_STACK_BYTES;

/// A handle to the thread. Dropping it stops the thread and waits for it.
pub(crate) struct Ticker {
    stop: Sender<()>,
    /// `None` if the system refused to start the thread. There are then no ticks.
    thread: Option<JoinHandle<()>>,
}

impl Ticker {
    /// Calls `tick` after each `interval`.
    pub fn start(interval: Duration, mut tick: impl FnMut() + Send + 'static) -> Self {
        let (stop, stop_requests) = bounded(1);
        let thread = thread::Builder::new().stack_size(HELPER_STACK_BYTES).spawn(move || {
            while stop_requests.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                tick();
            }
        });
        Self { stop, thread: thread.ok() }
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}
