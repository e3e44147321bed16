//! The state that the steps of unpacking one file share. The other files of this folder add the
//! steps to it as methods.

use crate::error::Error;
use crate::read::block::Marker;
use crate::read::input::location::Location;
use crate::read::schedule::emitter::Emitter;
use crate::read::schedule::halt::Halt;
use crate::read::schedule::request::Reading;

pub(super) struct Unpacker<'a, 'r> {
    pub reading: &'a Reading<'r>,
    /// Takes the blocks that the documents are cut into.
    pub emitter: &'a mut dyn Emitter,
    /// Whether what starts as N-Triples may be assumed to stay so. That needs a file that can be
    /// read again, in case it turns out to be Turtle.
    pub may_assume_lines: bool,
}

impl Unpacker<'_, '_> {
    /// Handles the outcome of reading a file or a member of an archive. A failure becomes an error
    /// with that name or, if the job is to keep going, a [`Marker::Failed`].
    pub fn handle_failure(
        &mut self,
        outcome: Result<(), Halt>,
        location: &Location,
    ) -> Result<(), Halt> {
        let keeps_going = self.reading.options.keep_going;
        match outcome {
            Err(Halt::Io(error)) if keeps_going => {
                let name = location.name.clone();
                self.emitter.mark(Marker::Failed { name, reason: error.to_string() })
            }
            Err(Halt::Io(error)) => Err(Error::input(&location.name, error).into()),
            Err(Halt::Refused) if keeps_going => Ok(()),
            outcome => outcome,
        }
    }

    pub fn begin_document(&mut self, location: &Location) -> Result<(), Halt> {
        self.emitter.begin_document(&location.name, &location.url)
    }

    /// The base of the relative IRIs of the document at a location.
    pub fn base<'a>(&'a self, location: &'a Location) -> &'a str {
        self.reading.options.base.as_deref().unwrap_or(&location.url)
    }
}
