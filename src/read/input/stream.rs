//! An input that another thread writes.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Mutex;

use crate::runtime::parallel::lock;

#[derive(Debug)]
pub(crate) struct Stream {
    end: Mutex<Option<File>>,
    /// Why its end is not that of the data. The writer sets it before it closes its side.
    failure: Mutex<Option<io::Error>>,
}

impl Stream {
    pub fn new(end: OwnedFd) -> Self {
        Self { end: Mutex::new(Some(end.into())), failure: Mutex::default() }
    }

    /// The reading end, which there is once. The writer stops when that is dropped.
    pub fn take(&self) -> Option<File> {
        lock(&self.end).take()
    }

    pub fn fail(&self, error: io::Error) {
        lock(&self.failure).get_or_insert(error);
    }

    pub(in crate::read) fn check(&self) -> io::Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }
}
