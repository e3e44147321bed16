//! The interface between the code that cuts a source and the threads that parse it.
//!
//! A *source* is a file or a pipe, and a *block* is a part of it that can be parsed by itself. The
//! cutting code hands its blocks to an [`Emitter`] in order. The emitter numbers them, drops those
//! that an earlier run has read or another process of a cluster job will read, and has the others
//! parsed.

use super::halt::Halt;
use super::helpers::Helpers;
use super::request::Reading;
use super::shared::Shared;
use crate::read::block::Marker;
use crate::read::compression::split_boundary::SplitBoundary;
use crate::read::payload::Payload;

/// Cuts a part of a source on whichever thread takes it: a small member of an archive, or a split
/// (a byte range) of a compressed file. For a member, the boundary that it returns is the default.
pub(in crate::read) type Task =
    Box<dyn FnOnce(&Reading<'_>, &mut dyn Emitter) -> Result<SplitBoundary, Halt> + Send>;

/// Takes the blocks of one source, in order.
pub(in crate::read) trait Emitter {
    fn shared(&self) -> &Shared;

    fn helpers(&self) -> Helpers;

    /// An empty buffer for the text of a block, recycled if possible.
    fn buffer(&mut self) -> Vec<u8>;

    /// Starts a document. `url` is the base of its relative IRIs, unless the user gives one.
    fn begin_document(&mut self, name: &str, url: &str) -> Result<(), Halt>;

    /// Adds a block that has no statements, and only says something about the source.
    fn mark(&mut self, marker: Marker) -> Result<(), Halt>;

    /// Adds a block to the current document. With `parse_now`, it is parsed before this returns.
    fn emit(&mut self, payload: Payload, parse_now: bool) -> Result<(), Halt>;

    /// Has any thread cut and parse the next part of the source.
    fn delegate(&mut self, task: Task) -> Result<(), Halt>;

    /// Divides the source among the processes of a cluster job, where otherwise one would read it
    /// all. `parts` is the number of its markers, blocks and tasks.
    fn divide(&mut self, parts: u64);

    /// Notes that the source is cut on the assumption that each line can be parsed alone. A block
    /// that finds Turtle then has the source read again in order.
    fn assume_independent_lines(&mut self);

    /// Asks for the source to be read again in order, and returns the halt that ends this try.
    fn request_ordered_read(&mut self) -> Halt;
}
