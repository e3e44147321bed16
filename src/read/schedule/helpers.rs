//! Lets the thread that reads a file offer work to the other threads, such as decoding ahead.
//!
//! An offer may be dropped. So the offering thread must do the work itself if it is still undone
//! when its result is needed.

/// Work that is offered to the other threads.
pub(super) type Offer = Box<dyn FnOnce() + Send>;

pub(in crate::read) struct Helpers {
    /// Puts an offer in the threads' queue, if that has room.
    try_enqueue: Option<Box<dyn Fn(Offer)>>,
}

impl Helpers {
    pub(super) fn new(try_enqueue: impl Fn(Offer) + 'static) -> Self {
        Self { try_enqueue: Some(Box::new(try_enqueue)) }
    }

    /// Helpers that drop every offer.
    pub fn none() -> Self {
        Self { try_enqueue: None }
    }

    /// Queues `work` unless the threads are busy.
    pub fn offer(&self, work: impl FnOnce() + Send + 'static) {
        if let Some(try_enqueue) = &self.try_enqueue {
            try_enqueue(Box::new(work));
        }
    }
}
