//! What every stage of a job has at hand.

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
    pub store: Store,
    pub progress: &'a dyn Progress,
    pub monitor: Arc<Monitor>,
    pool: Arc<rayon::ThreadPool>,
}

impl<'a> Job<'a> {
    pub fn open(options: &'a Options, access: Access, progress: &'a dyn Progress) -> Result<Self> {
        options.validate()?;
        let limits = Limits::new(options)?;
        let store = Store::open(options.work.as_deref(), access, limits)?;
        let (pool, cancel) = (rayon::ThreadPoolBuilder::new(), options.cancel.clone());
        let pool = pool.num_threads(limits.threads).start_handler(move |_| cancel.attach()).build();
        let pool = pool.map_err(|error| {
            Error::Limit(format!(
                "cannot start {} threads: {error}; lower {}",
                limits.threads,
                options.option_name("threads")
            ))
        })?;
        let mapped = store.clone();
        let monitor =
            Arc::new(Monitor::new(Arc::clone(store.disk()), move || mapped.release_pages()));
        Ok(Self { options, limits, store, progress, monitor, pool: Arc::new(pool) })
    }

    /// The same job on a second dataset, whose segments are kept apart under `name`.
    pub fn beside(&self, name: &str) -> Self {
        let (monitor, pool) = (Arc::clone(&self.monitor), Arc::clone(&self.pool));
        Self { store: self.store.within(name), monitor, pool, ..*self }
    }

    /// Runs `work` on the job's threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Starts a stage with `total` units of work, if that is known.
    pub fn stage(&self, name: &'static str, total: Option<u64>) {
        self.store.end_stage();
        self.monitor.enter(name);
        self.progress.stage(name, total);
    }
}
