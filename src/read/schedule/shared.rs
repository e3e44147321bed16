//! The state that all reading threads share, and the limit on very long statements in memory.

use std::sync::atomic::AtomicU32;
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::read::jsonld::ArchivedContexts;
use crate::runtime::limits::{Limits, MIB};
use crate::units::Bytes;

/// A statement that is longer than this needs the [`OversizePermit`].
const OVERSIZE: usize = MIB;

pub(in crate::read) struct Shared {
    pub limits: Limits,
    /// The files and pipes from this number on are read no further.
    pub stop_from: AtomicU32,
    /// Empty buffers for reuse, whose text has been parsed.
    pub spare_buffers: Mutex<Vec<Vec<u8>>>,
    pub archived_contexts: Arc<ArchivedContexts>,
    /// A channel that serves as a semaphore: it holds one message while the permit is free.
    acquire_permit: Receiver<()>,
    release_permit: Sender<()>,
}

impl Shared {
    pub fn new(limits: Limits) -> Self {
        let (release_permit, acquire_permit) = bounded(1);
        let _ = release_permit.send(());
        Self {
            limits,
            stop_from: AtomicU32::new(u32::MAX),
            spare_buffers: Mutex::default(),
            archived_contexts: Arc::default(),
            acquire_permit,
            release_permit,
        }
    }
}

/// The right to hold an oversize statement in memory. Only one thread has it at a time, as such a
/// statement may take a quarter of the budget. It is not held at first, and is released on drop.
#[derive(Default)]
pub(in crate::read) struct OversizePermit {
    release: Option<Sender<()>>,
}

impl OversizePermit {
    /// Lets a statement grow beyond `len` bytes, or says why it may not. If the statement is
    /// oversize, this waits until the permit is free.
    pub fn admit(&mut self, len: usize, shared: &Shared) -> Result<(), String> {
        let limit = shared.limits.statement();
        if len > limit {
            return Err(format!(
                "a statement is longer than the limit of {}, or a long quote is never closed; \
                 the limit is a quarter of {}, up to 1 GiB",
                Bytes(limit as u64),
                shared.limits.memory_option()
            ));
        }
        if len > OVERSIZE && !self.is_held() && shared.acquire_permit.recv().is_ok() {
            self.release = Some(shared.release_permit.clone());
        }
        Ok(())
    }

    pub fn is_held(&self) -> bool {
        self.release.is_some()
    }
}

impl Drop for OversizePermit {
    fn drop(&mut self) {
        if let Some(release) = &self.release {
            let _ = release.send(());
        }
    }
}
