//! [`Job`]: the context that is passed to every stage of one command.
//!
//! It holds the options, the memory and thread limits, the work directory, the thread pool, and the
//! receivers of progress and cost.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::options::Options;
use crate::runtime::limits::Limits;
use crate::runtime::monitor::Monitor;
use crate::runtime::progress::Progress;
use crate::store::{Access, Store};

pub(crate) struct Job<'a> {
    pub options: &'a Options,
    pub limits: Limits,
    /// The work directory.
    pub store: Store,
    pub progress: &'a dyn Progress,
    /// Measures the time, memory and disk of each stage.
    pub monitor: Arc<Monitor>,
    pool: Arc<rayon::ThreadPool>,
}

impl<'a> Job<'a> {
    /// Validates the options, opens the work directory, and starts the threads.
    pub fn open(options: &'a Options, access: Access, progress: &'a dyn Progress) -> Result<Self> {
        options.validate()?;
        let limits = Limits::new(options)?;
        let store = Store::open(options.work.as_deref(), access, limits)?;
        let pool = Arc::new(start_pool(options, limits.threads)?);
        let monitored_store = store.clone();
        let release_pages = move || monitored_store.release_pages();
        let monitor = Arc::new(Monitor::new(Arc::clone(store.disk()), release_pages));
        Ok(Self { options, limits, store, progress, monitor, pool })
    }

    /// A job for a second dataset, such as a typed sample. It shares everything with this job, but
    /// its files in the work directory are named with the prefix `name`.
    pub fn for_auxiliary(&self, name: &str) -> Self {
        let monitor = Arc::clone(&self.monitor);
        let pool = Arc::clone(&self.pool);
        Self { store: self.store.within(name), monitor, pool, ..*self }
    }

    /// Runs `work` in the job's thread pool, which the parallel loops inside it then use.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Ends the current stage and starts one that has `total` units of work if that is known.
    pub fn stage(&self, name: &'static str, total: Option<u64>) {
        self.store.end_stage();
        self.monitor.enter(name);
        self.progress.stage(name, total);
    }
}

/// Starts a thread pool whose parallel loops stop when the job is cancelled.
fn start_pool(options: &Options, threads: usize) -> Result<rayon::ThreadPool> {
    let cancel = options.cancel.clone();
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .start_handler(move |_| cancel.attach())
        .build()
        .map_err(|error| {
            let option = options.option_name("threads");
            Error::Limit(format!("cannot start {threads} threads: {error}; lower {option}"))
        })
}
