//! Bytes that Python hands to a running job.

use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use crossbeam_channel::{Receiver, SendTimeoutError, Sender, bounded};
use pyo3::prelude::*;
use statix::Input;

use crate::mutex::lock;

const PATIENCE: Duration = Duration::from_millis(50);

#[pyclass(frozen)]
pub struct Feed {
    name: String,
    /// The file that the bytes come from.
    path: Option<PathBuf>,
    sender: Mutex<Option<Sender<Vec<u8>>>>,
    receiver: Mutex<Option<Receiver<Vec<u8>>>>,
}

#[pymethods]
impl Feed {
    #[new]
    fn new(name: String, path: Option<PathBuf>) -> Self {
        let (sender, receiver) = bounded(2);
        Self { name, path, sender: Some(sender).into(), receiver: Some(receiver).into() }
    }

    /// Returns whether the job still reads.
    fn put(&self, py: Python<'_>, chunk: &[u8]) -> PyResult<bool> {
        let (Some(sender), mut chunk) = (lock(&self.sender).clone(), chunk.to_vec()) else {
            return Ok(false);
        };
        loop {
            match py.detach(|| sender.send_timeout(chunk, PATIENCE)) {
                Err(SendTimeoutError::Timeout(unsent)) => chunk = unsent,
                sent => return Ok(sent.is_ok()),
            }
            py.check_signals()?;
        }
    }

    fn close(&self) {
        lock(&self.sender).take();
    }
}

impl Feed {
    pub fn input(&self) -> Input<'static> {
        let chunks = Chunks { open: Cursor::default(), rest: lock(&self.receiver).take() };
        let input = Input::reader(chunks).named(&self.name);
        match &self.path {
            Some(path) => input.located_at(path),
            None => input,
        }
    }
}

struct Chunks {
    open: Cursor<Vec<u8>>,
    rest: Option<Receiver<Vec<u8>>>,
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.open.position() == self.open.get_ref().len() as u64 {
            let Some(chunk) = self.rest.as_ref().and_then(|rest| rest.recv().ok()) else { break };
            self.open = Cursor::new(chunk);
        }
        self.open.read(buffer)
    }
}
