//! Streams bytes from Python into a running job, for input that is not a path: an open file, a
//! `bytes` object, or the serialised triples of a graph.
//!
//! Python's thread puts chunks into a bounded channel, and the job's thread reads the other end as
//! an ordinary [`Read`].

use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use crossbeam_channel::{Receiver, SendTimeoutError, Sender, bounded};
use pyo3::prelude::*;
use statix::Input;

use crate::mutex::lock;

/// The number of chunks that may wait in the channel.
const CHANNEL_CAPACITY: usize = 2;
/// While the channel is full, Python gets to handle Ctrl-C this often.
const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);

/// One input of a job, whose bytes Python supplies.
#[pyclass(frozen)]
pub struct Feed {
    /// What messages call this input.
    name: String,
    /// The file that the bytes come from, if there is one. It is the base of relative IRIs.
    path: Option<PathBuf>,
    /// `None` once the feed is closed.
    sender: Mutex<Option<Sender<Vec<u8>>>>,
    /// `None` once the job has taken it.
    receiver: Mutex<Option<Receiver<Vec<u8>>>>,
}

#[pymethods]
impl Feed {
    #[new]
    fn new(name: String, path: Option<PathBuf>) -> Self {
        let (sender, receiver) = bounded(CHANNEL_CAPACITY);
        Self { name, path, sender: Some(sender).into(), receiver: Some(receiver).into() }
    }

    /// Sends a chunk, waiting for room if need be. Returns false if the job has stopped reading.
    fn put(&self, py: Python<'_>, chunk: &[u8]) -> PyResult<bool> {
        let Some(sender) = lock(&self.sender).clone() else { return Ok(false) };
        let mut chunk = chunk.to_vec();
        loop {
            match py.detach(|| sender.send_timeout(chunk, SIGNAL_CHECK_INTERVAL)) {
                Ok(()) => return Ok(true),
                Err(SendTimeoutError::Disconnected(_)) => return Ok(false),
                Err(SendTimeoutError::Timeout(unsent)) => chunk = unsent,
            }
            py.check_signals()?;
        }
    }

    /// Marks the end of the input.
    fn close(&self) {
        lock(&self.sender).take();
    }
}

impl Feed {
    /// The reading end, as an input of the library. After the first call, it is an empty input.
    pub fn input(&self) -> Input<'static> {
        let receiver = lock(&self.receiver).take();
        let reader = ChannelReader { current_chunk: Cursor::default(), receiver };
        let input = Input::reader(reader).named(&self.name);
        match &self.path {
            Some(path) => input.located_at(path),
            None => input,
        }
    }
}

/// Reads the chunks of a channel as one stream, which ends when the sender is dropped.
struct ChannelReader {
    current_chunk: Cursor<Vec<u8>>,
    receiver: Option<Receiver<Vec<u8>>>,
}

impl Read for ChannelReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current_chunk.position() == self.current_chunk.get_ref().len() as u64 {
            let Some(Ok(chunk)) = self.receiver.as_ref().map(Receiver::recv) else { break };
            self.current_chunk = Cursor::new(chunk);
        }
        self.current_chunk.read(buffer)
    }
}
