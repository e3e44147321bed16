//! Measures each stage's time, memory and disk.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use serde::Serialize;

use super::parallel::{lock, take_divisible};

/// What one stage of a job cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageStats {
    /// The stage: `read`, `ingest`, `join`, `matrix`, `cluster`, `select`, `complete`, `score`,
    /// `suspects` or `write`.
    pub name: &'static str,
    /// Wall time.
    pub seconds: f64,
    /// The part of it that no number of threads would shorten: what one thread does alone or in
    /// turns, and the longest piece of each parallel loop.
    pub serial_seconds: f64,
    /// The largest resident size sampled, mapped pages included. 0 where the system hides it.
    pub peak_memory_bytes: u64,
    /// The same without mapped files.
    pub peak_heap_bytes: u64,
    /// The largest size of the work directory.
    pub peak_disk_bytes: u64,
}

/// A quantity that goes up and down, and its peak.
#[derive(Default)]
pub(crate) struct Gauge {
    now: AtomicU64,
    peak: AtomicU64,
}

impl Gauge {
    pub fn add(&self, amount: u64) {
        self.peak.fetch_max(self.now.fetch_add(amount, Relaxed) + amount, Relaxed);
    }

    pub fn subtract(&self, amount: u64) {
        let _ = self.now.fetch_update(Relaxed, Relaxed, |now| Some(now.saturating_sub(amount)));
    }

    fn set(&self, amount: u64) {
        self.now.store(amount, Relaxed);
        self.peak.fetch_max(amount, Relaxed);
    }

    fn take_peak(&self) -> u64 {
        self.peak.swap(self.now.load(Relaxed), Relaxed)
    }
}

/// A thread that does something at intervals until it is dropped.
pub(crate) struct Ticker {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Ticker {
    pub fn start(interval: Duration, mut tick: impl FnMut() + Send + 'static) -> Self {
        let (stop, stopped) = bounded(1);
        let thread = thread::Builder::new().stack_size(128 << 10).spawn(move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                tick();
            }
        });
        Self { stop, thread: thread.ok() }
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

#[derive(Default)]
struct Memory {
    resident: Gauge,
    heap: Gauge,
}

impl Memory {
    /// Returns the resident bytes, and those of them that are mapped.
    fn sample(&self) -> (u64, u64) {
        let pages = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        let page_size = rustix::param::page_size() as u64;
        let mut sizes = pages.split(' ').skip(1).map(|n| n.parse().unwrap_or(0) * page_size);
        let (resident, mapped) = (sizes.next().unwrap_or(0), sizes.next().unwrap_or(0));
        self.resident.set(resident);
        self.heap.set(resident.saturating_sub(mapped));
        (resident, mapped)
    }
}

#[derive(Default)]
struct Stages {
    current: Option<(&'static str, Instant)>,
    finished: Vec<StageStats>,
}

/// Attributes the costs of a job to its stages.
pub(crate) struct Monitor {
    disk: Arc<Gauge>,
    memory: Arc<Memory>,
    stages: Mutex<Stages>,
    _sampler: Ticker,
}

impl Monitor {
    /// `release` takes mapped pages out of the resident set, should that have a ceiling.
    pub fn new(disk: Arc<Gauge>, release: impl Fn() + Send + 'static) -> Self {
        let memory = Arc::new(Memory::default());
        let sampled = Arc::clone(&memory);
        let ceiling = super::limits::resident_ceiling();
        let sampler = Ticker::start(Duration::from_millis(ceiling.map_or(20, |_| 2)), move || {
            let (resident, mapped) = sampled.sample();
            if ceiling.is_some_and(|ceiling| resident > ceiling && mapped > ceiling / 4) {
                release();
            }
        });
        Self { disk, memory, stages: Mutex::default(), _sampler: sampler }
    }

    /// Charges what follows to the stage `name`, which may have run before.
    pub fn enter(&self, name: &'static str) {
        let mut stages = lock(&self.stages);
        self.settle(&mut stages);
        stages.current = Some((name, Instant::now()));
    }

    /// The costs so far.
    pub fn report(&self) -> Vec<StageStats> {
        let mut stages = lock(&self.stages);
        self.settle(&mut stages);
        stages.finished.clone()
    }

    fn settle(&self, stages: &mut Stages) {
        let divisible = take_divisible();
        let Some((name, since)) = &mut stages.current else { return };
        self.memory.sample();
        let elapsed = std::mem::replace(since, Instant::now()).elapsed();
        let spent = StageStats {
            name,
            seconds: elapsed.as_secs_f64(),
            serial_seconds: elapsed.saturating_sub(divisible).as_secs_f64(),
            peak_memory_bytes: self.memory.resident.take_peak(),
            peak_heap_bytes: self.memory.heap.take_peak(),
            peak_disk_bytes: self.disk.take_peak(),
        };
        match stages.finished.iter_mut().find(|stage| stage.name == spent.name) {
            Some(stage) => {
                stage.seconds += spent.seconds;
                stage.serial_seconds += spent.serial_seconds;
                stage.peak_memory_bytes = stage.peak_memory_bytes.max(spent.peak_memory_bytes);
                stage.peak_heap_bytes = stage.peak_heap_bytes.max(spent.peak_heap_bytes);
                stage.peak_disk_bytes = stage.peak_disk_bytes.max(spent.peak_disk_bytes);
            }
            None => stages.finished.push(spent),
        }
    }
}
