//! An input that another thread writes into a socket.
//!
//! A reader or an iterator that is given to the library reaches the parsers this way. A closed
//! socket looks like the end of the data, so a writer that fails leaves its error here.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Mutex;

use crate::runtime::parallel::lock;

#[derive(Debug)]
pub(crate) struct Stream {
    reading_end: Mutex<Option<File>>,
    /// Why the writer stopped early. The writer sets this before it closes its end.
    failure: Mutex<Option<io::Error>>,
}

impl Stream {
    pub fn new(reading_end: OwnedFd) -> Self {
        Self { reading_end: Mutex::new(Some(reading_end.into())), failure: Mutex::default() }
    }

    /// The reading end, which only the first call gets. The writer stops when it is dropped.
    pub fn take(&self) -> Option<File> {
        lock(&self.reading_end).take()
    }

    /// Notes why the writer cannot go on. The first error is kept.
    pub fn fail(&self, error: io::Error) {
        lock(&self.failure).get_or_insert(error);
    }

    /// Returns the writer's error, if it had one.
    pub(super) fn check(&self) -> io::Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }
}
