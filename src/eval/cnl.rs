//! Reads a `.cnl` file, the cluster list format of the StaTIX paper's tools, into rows of ids.
//!
//! Each line is one cluster, and lists the numeric ids of its instances:
//!
//! ```text
//! # A comment runs to the end of its line.
//! 4 8 15
//! 2> 16 23:0.5 42
//! ```
//!
//! A line may start with a label that ends in `>`, and an id may be followed by `:` and a share.
//! Both are ignored. A line without ids is no cluster. One line can be very long, so the file is
//! parsed byte by byte and never a line at a time.

use std::io::{BufRead, BufReader, Read};

use crate::error::{Error, Result};
use crate::store::{RowBuffer, Rows, Store};

/// A longer word, which is a label or has a long share, keeps only its start and its last byte.
const MAX_WORD_LENGTH: usize = 64;
const READ_BUFFER_SIZE: usize = 1 << 20;

/// Returns a row for each cluster, with its ids in ascending order. `file` is for error messages.
pub(crate) fn read_clusters(store: &Store, input: impl Read, file: &str) -> Result<Rows<u64>> {
    // The added line break ends a last line that has none.
    let mut input = BufReader::with_capacity(READ_BUFFER_SIZE, input.chain(&b"\n"[..]));
    let mut parser = Parser::new(store, file)?;
    loop {
        let bytes = input.fill_buf().map_err(|error| Error::input(file, error))?;
        if bytes.is_empty() {
            break;
        }
        parser.parse(bytes)?;
        let parsed_length = bytes.len();
        input.consume(parsed_length);
    }
    let mut clusters = parser.clusters;
    for cluster in 0..clusters.view().len() {
        clusters.row_mut(cluster).sort_unstable();
    }
    Ok(clusters)
}

struct Parser<'a> {
    file: &'a str,
    clusters: Rows<u64>,
    /// The ids that have been read, but not yet moved to `clusters`.
    pending: RowBuffer<u64>,
    /// The bytes of the word that is being read.
    word: Vec<u8>,
    line_number: u64,
    in_comment: bool,
    line_has_ids: bool,
    previous_byte: u8,
}

impl<'a> Parser<'a> {
    fn new(store: &Store, file: &'a str) -> Result<Self> {
        Ok(Self {
            file,
            clusters: Rows::new(store)?,
            pending: RowBuffer::default(),
            word: Vec::new(),
            line_number: 1,
            in_comment: false,
            line_has_ids: false,
            previous_byte: 0,
        })
    }

    /// Parses the next bytes of the file, which may end anywhere.
    fn parse(&mut self, bytes: &[u8]) -> Result<()> {
        for &byte in bytes {
            self.in_comment |= byte == b'#';
            let is_word_byte = !byte.is_ascii_whitespace() && !self.in_comment;
            if is_word_byte {
                self.word.truncate(MAX_WORD_LENGTH - 1);
                self.word.push(byte);
            } else if !self.word.is_empty() {
                self.end_word()?;
            }
            // A line ends in CR, LF or CR LF.
            if byte == b'\r' || (byte == b'\n' && self.previous_byte != b'\r') {
                self.end_line()?;
            }
            self.previous_byte = byte;
        }
        self.clusters.append(&mut self.pending)
    }

    fn end_word(&mut self) -> Result<()> {
        let is_label = !self.line_has_ids && self.word.ends_with(b">");
        if !is_label {
            let id = parse_id(&self.word).ok_or_else(|| self.invalid_id_error())?;
            self.pending.values.push(id);
            self.line_has_ids = true;
        }
        self.word.clear();
        Ok(())
    }

    fn end_line(&mut self) -> Result<()> {
        if self.line_has_ids {
            self.clusters.end_row(&mut self.pending)?;
        }
        self.line_number += 1;
        self.in_comment = false;
        self.line_has_ids = false;
        Ok(())
    }

    fn invalid_id_error(&self) -> Error {
        let word = String::from_utf8_lossy(&self.word);
        Error::Syntax {
            file: self.file.to_owned(),
            line: self.line_number,
            message: format!("{word:?} is not an id; a .cnl line is numbers with spaces between"),
        }
    }
}

/// The id in a word such as `23` or `23:0.5`.
fn parse_id(word: &[u8]) -> Option<u64> {
    let digits = word.split(|&byte| byte == b':').next()?;
    let is_whole = digits.len() < MAX_WORD_LENGTH - 1;
    std::str::from_utf8(digits).ok().filter(|_| is_whole)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_word_stays_one_word() {
        let store = Store::for_test();
        let read = |text: String| read_clusters(&store, text.as_bytes(), "test.cnl");
        let zeros = "0".repeat(MAX_WORD_LENGTH);
        let clusters = read(format!("{zeros}> 4 8:0.{zeros}7 15")).unwrap();
        assert_eq!(clusters.view().values(), [4, 8, 15]);
        assert!(read(format!("{zeros}12")).is_err());
    }
}
