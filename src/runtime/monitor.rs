//! Measures the time, memory and disk that each stage of a job takes, as [`StageStats`].
//!
//! A background thread samples the resident size of the process. Under Slurm, the same thread has
//! mapped pages released when that size nears the job's limit.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;

use super::limits::resident_ceiling;
use super::parallel::{lock, take_parallelizable_time};
use super::ticker::Ticker;

const SAMPLE_INTERVAL: Duration = Duration::from_millis(20);
/// The interval if the resident size has a ceiling, which the job must not overshoot by much.
const SAMPLE_INTERVAL_WITH_CEILING: Duration = Duration::from_millis(2);

/// What one stage of a job cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StageStats {
    /// The stage: `read`, `ingest`, `join`, `matrix`, `cluster`, `select`, `describe`, `assign`,
    /// `validate`, `complete`, `score`, `suspects` or `write`.
    pub name: &'static str,
    /// Wall time.
    pub seconds: f64,
    /// The part of the wall time that no number of threads would shorten: what one thread does
    /// alone, what threads do one after another, and the longest piece of each parallel loop.
    pub serial_seconds: f64,
    /// The largest resident size sampled, mapped pages included. 0 where the system hides it.
    pub peak_memory_bytes: u64,
    /// The largest resident size sampled, without the pages of mapped files.
    pub peak_heap_bytes: u64,
    /// The largest size of the work directory.
    pub peak_disk_bytes: u64,
}

impl StageStats {
    /// Adds the cost of a later period of the same stage.
    fn add(&mut self, period: &Self) {
        self.seconds += period.seconds;
        self.serial_seconds += period.serial_seconds;
        self.peak_memory_bytes = self.peak_memory_bytes.max(period.peak_memory_bytes);
        self.peak_heap_bytes = self.peak_heap_bytes.max(period.peak_heap_bytes);
        self.peak_disk_bytes = self.peak_disk_bytes.max(period.peak_disk_bytes);
    }
}

/// A quantity that any thread can raise or lower, and its peak.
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

    /// The peak since the last call.
    fn take_peak(&self) -> u64 {
        self.peak.swap(self.now.load(Relaxed), Relaxed)
    }
}

#[derive(Default)]
struct MemoryGauges {
    resident: Gauge,
    heap: Gauge,
}

/// The memory of the process at one moment, in bytes.
struct MemorySample {
    resident: u64,
    /// The part of `resident` that belongs to mapped files.
    mapped: u64,
}

impl MemoryGauges {
    /// Measures the memory of the process, and updates the gauges.
    fn sample(&self) -> MemorySample {
        // The file starts with three numbers of pages: virtual, resident, and resident from files.
        let statm = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        let page_size = rustix::param::page_size() as u64;
        let mut sizes =
            statm.split(' ').skip(1).map(|pages| pages.parse().unwrap_or(0) * page_size);
        let resident = sizes.next().unwrap_or(0);
        let mapped = sizes.next().unwrap_or(0);
        self.resident.set(resident);
        self.heap.set(resident.saturating_sub(mapped));
        MemorySample { resident, mapped }
    }
}

struct CurrentStage {
    name: &'static str,
    /// The cost of the stage has been recorded up to this moment.
    recorded_until: Instant,
}

#[derive(Default)]
struct Stages {
    current: Option<CurrentStage>,
    /// The cost of each stage, in the order in which they first ran.
    recorded: Vec<StageStats>,
}

/// Attributes the costs of a job to its stages.
pub(crate) struct Monitor {
    disk: Arc<Gauge>,
    memory: Arc<MemoryGauges>,
    stages: Mutex<Stages>,
    _sampler: Ticker,
}

impl Monitor {
    /// Starts to sample the memory. `disk` is the size of the work directory. `release_pages` must
    /// take mapped pages out of the resident set, and is called above the [`resident_ceiling`].
    pub fn new(disk: Arc<Gauge>, release_pages: impl Fn() + Send + 'static) -> Self {
        let memory = Arc::new(MemoryGauges::default());
        let sampled_memory = Arc::clone(&memory);
        let ceiling = resident_ceiling();
        let interval =
            if ceiling.is_some() { SAMPLE_INTERVAL_WITH_CEILING } else { SAMPLE_INTERVAL };
        let sampler = Ticker::start(interval, move || {
            let MemorySample { resident, mapped } = sampled_memory.sample();
            // Releasing helps only if mapped pages are a good part of the resident size.
            if ceiling.is_some_and(|ceiling| resident > ceiling && mapped > ceiling / 4) {
                release_pages();
            }
        });
        Self { disk, memory, stages: Mutex::default(), _sampler: sampler }
    }

    /// Attributes the costs from now on to the stage `name`, which may have run before.
    pub fn enter(&self, name: &'static str) {
        let mut stages = lock(&self.stages);
        self.record_current(&mut stages);
        stages.current = Some(CurrentStage { name, recorded_until: Instant::now() });
    }

    /// The costs so far.
    pub fn report(&self) -> Vec<StageStats> {
        let mut stages = lock(&self.stages);
        self.record_current(&mut stages);
        stages.recorded.clone()
    }

    /// Adds the costs since the last call to those of the current stage.
    fn record_current(&self, stages: &mut Stages) {
        let parallelizable = take_parallelizable_time();
        let Some(current) = &mut stages.current else { return };
        self.memory.sample();
        let elapsed = std::mem::replace(&mut current.recorded_until, Instant::now()).elapsed();
        let period = StageStats {
            name: current.name,
            seconds: elapsed.as_secs_f64(),
            serial_seconds: elapsed.saturating_sub(parallelizable).as_secs_f64(),
            peak_memory_bytes: self.memory.resident.take_peak(),
            peak_heap_bytes: self.memory.heap.take_peak(),
            peak_disk_bytes: self.disk.take_peak(),
        };
        match stages.recorded.iter_mut().find(|stage| stage.name == period.name) {
            Some(stage) => stage.add(&period),
            None => stages.recorded.push(period),
        }
    }
}
