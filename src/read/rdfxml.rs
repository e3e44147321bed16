//! RDF/XML: one thread parses a document with oxrdfxml, and hands its statements on in blocks.
//!
//! XML cannot be resumed after an error, so any error ends the job.

use std::cell::Cell;
use std::io::{self, Read};

use foldhash::HashMap;
use memchr::memmem;
use oxrdf::{Term, Triple};
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};

use super::block::{BLOCK_SIZE, BlockReport, Content};
use super::emitter::{Emitter, Halt};
use super::lexer::{MOST_BRACKETS, MOST_TRIPLE_TERMS};
use super::{cut, mend};
use crate::error::Error;
use crate::units::Bytes;

const CHUNK: usize = 64 << 10;
const LONGEST_ENTITY: usize = 16 << 10;
const MOST_ENTITY_BYTES: usize = 4 << 20;

/// Where the name of the encoding stands in the XML declaration.
fn encoding_label(head: &[u8]) -> Option<std::ops::Range<usize>> {
    let declaration = &head
        [..memmem::find(head, b"?>").filter(|_| head.trim_ascii_start().starts_with(b"<?xml"))?];
    let is_quote = |byte: &u8| b"\"'".contains(byte);
    let key = memmem::find(declaration, b"encoding")?;
    let start = key + declaration[key..].iter().position(is_quote)? + 1;
    Some(start..start + declaration[start..].iter().position(is_quote)?)
}

/// The encoding that a document declares, unless it is read as UTF-8.
pub(super) fn declared_encoding(head: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let encoding = encoding_rs::Encoding::for_label(&head[encoding_label(head)?])?;
    (encoding.is_ascii_compatible() && encoding != encoding_rs::UTF_8).then_some(encoding)
}

/// What the parser's caller and its input both need to know.
#[derive(Default)]
struct Position {
    line: Cell<u64>,
    /// The bytes since the last statement, with entities expanded.
    pending: Cell<usize>,
    mended: Cell<u64>,
}

/// The parser's input. It mends the encoding, keeps the document within the limits, and gives out
/// a line at a time so that the line of an error is known.
struct Guard<'a> {
    input: &'a mut dyn Read,
    position: &'a Position,
    strict: bool,
    limit: usize,
    unchecked: Vec<u8>,
    text: Vec<u8>,
    at: usize,
    started: bool,
    /// What ends the comment or CDATA section that is open.
    closer: Option<&'static [u8]>,
    depth: usize,
    /// The depths of the open triple terms.
    triple_terms: Vec<usize>,
    entities: HashMap<Vec<u8>, usize>,
    entity_bytes: usize,
}

fn refusal(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}

impl Guard<'_> {
    /// Checks the next chunk. Chunks end before a `<` where they can, so no tag is split.
    fn refill(&mut self) -> io::Result<()> {
        let len = self.unchecked.len() + CHUNK;
        let last = cut::fill(self.input, &mut self.unchecked, len)?;
        let safe = || {
            self.unchecked.iter().rposition(|byte| byte.is_ascii_alphanumeric() || *byte >= 0xc0)
        };
        let end = memchr::memrchr(b'<', &self.unchecked).filter(|&at| at > 0).or_else(safe);
        let end = end.filter(|&end| end > 0 && !last).unwrap_or(self.unchecked.len());
        let (chunk, mut report) = (&self.unchecked[..end], BlockReport::default());
        let mut text = if self.strict {
            chunk.to_vec()
        } else {
            mend::decode(chunk, false, &mut report).into_owned().into_bytes()
        };
        self.position.mended.set(self.position.mended.get() + report.mended);
        self.unchecked.drain(..end);
        if let Some(label) =
            encoding_label(&text).filter(|_| !std::mem::replace(&mut self.started, true))
        {
            text.splice(label, *b"UTF-8");
        }
        self.follow_markup(&mut text)?;
        self.position.pending.set(self.position.pending.get() + self.expanded_len(&text));
        if self.position.pending.get() > self.limit {
            return Err(refusal(format!(
                "a statement is longer than the limit of {}; raise --memory",
                Bytes(self.limit as u64)
            )));
        }
        if text.is_empty() && (self.depth > 0 || self.closer.is_some()) {
            return Err(refusal(
                "the document is truncated, or an element is not closed; fetch the file again"
                    .into(),
            ));
        }
        (self.text, self.at) = (text, 0);
        Ok(())
    }

    fn expanded_len(&self, text: &[u8]) -> usize {
        let entity = |at: usize| {
            self.entities.get(text[at + 1..].split(|byte| b";&".contains(byte)).next()?).copied()
        };
        text.len() + memchr::memchr_iter(b'&', text).filter_map(entity).sum::<usize>()
    }

    fn follow_markup(&mut self, text: &mut [u8]) -> io::Result<()> {
        let mut at = 0;
        loop {
            if let Some(closer) = self.closer {
                let Some(end) = memmem::find(&text[at..], closer) else { return Ok(()) };
                (at, self.closer) = (at + end, None);
            }
            let Some(start) = memchr::memchr(b'<', &text[at..]).map(|offset| at + offset + 1)
            else {
                return Ok(());
            };
            let end =
                memchr::memchr(b'<', &text[start..]).map_or(text.len(), |offset| start + offset);
            let tag = &mut text[start..end];
            match tag {
                _ if tag.starts_with(b"!--") => self.closer = Some(b"-->"),
                _ if tag.starts_with(b"![CDATA[") => self.closer = Some(b"]]>"),
                _ if tag.starts_with(b"!ENTITY") => self.declare(&mut tag[7..])?,
                [b'!' | b'?', ..] => {}
                [b'/', ..] => {
                    self.depth = self.depth.saturating_sub(1);
                    self.triple_terms.pop_if(|depth| *depth == self.depth);
                }
                _ => self.open(tag)?,
            }
            at = start;
        }
    }

    fn open(&mut self, tag: &[u8]) -> io::Result<()> {
        let mut quote = None;
        let end = tag.iter().position(|&byte| {
            quote = match (quote, byte) {
                (None, b'"' | b'\'') => Some(byte),
                (open, _) => open.filter(|&open| open != byte),
            };
            byte == b'>' && quote.is_none()
        });
        // A tag that is longer than a chunk is taken for empty, which at worst hides a truncation.
        let Some(tag) = end.map(|end| &tag[..end]).filter(|tag| !tag.ends_with(b"/")) else {
            return Ok(());
        };
        if tag.len() > 20
            && memmem::find(tag, b"Triple").is_some()
            && memmem::find(tag, b"parseType").is_some()
        {
            self.triple_terms.push(self.depth);
        }
        self.depth += 1;
        if self.depth > MOST_BRACKETS || self.triple_terms.len() > MOST_TRIPLE_TERMS {
            return Err(refusal(format!(
                "elements nest deeper than the limit of {MOST_BRACKETS}, or triple terms than {MOST_TRIPLE_TERMS}; flatten the document"
            )));
        }
        Ok(())
    }

    /// Notes how long an entity is, and gives it the double quotes that the parser insists on.
    fn declare(&mut self, declaration: &mut [u8]) -> io::Result<()> {
        let mut words = declaration
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty() && *word != b"%");
        let (name, value) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        if matches!(value, b"SYSTEM" | b"PUBLIC") {
            return Err(refusal("it declares an external entity, and those are never loaded; put its text in the file".into()));
        }
        let len = self.expanded_len(declaration);
        self.entity_bytes += len;
        if len > LONGEST_ENTITY || self.entity_bytes > MOST_ENTITY_BYTES {
            return Err(refusal(
                "entities expand beyond the limit of 16 KiB each and 4 MiB in all; write them out"
                    .into(),
            ));
        }
        let single = value.starts_with(b"'") && !declaration.contains(&b'"');
        self.entities.insert(name.strip_prefix(b"%").unwrap_or(name).to_vec(), len);
        declaration
            .iter_mut()
            .filter(|byte| single && **byte == b'\'')
            .for_each(|quote| *quote = b'"');
        Ok(())
    }
}

impl Read for Guard<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let ended_line = self.at > 0 && self.text[self.at - 1] == b'\n';
        if self.at == self.text.len() {
            self.refill()?;
        }
        let rest = &self.text[self.at..self.text.len().min(self.at + buffer.len())];
        let len = memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1);
        buffer[..len].copy_from_slice(&rest[..len]);
        self.at += len;
        self.position.line.set(self.position.line.get() + u64::from(ended_line && len > 0));
        Ok(len)
    }
}

pub(super) fn read(
    input: &mut dyn Read,
    file: &str,
    base: &str,
    strict: bool,
    emitter: &mut dyn Emitter,
) -> Result<(), Halt> {
    let position = Position::default();
    let guard = Guard {
        input,
        position: &position,
        strict,
        limit: emitter.shared().limits.statement(),
        unchecked: Vec::new(),
        text: Vec::new(),
        at: 0,
        started: false,
        closer: None,
        depth: 0,
        triple_terms: Vec::new(),
        entities: HashMap::default(),
        entity_bytes: 0,
    };
    let parser = if strict { RdfXmlParser::new() } else { RdfXmlParser::new().lenient() };
    let parser = parser.with_base_iri(base).map_err(|error| Error::input(file, error))?;
    let at_line = |message: String| {
        Halt::from(Error::Syntax { file: file.to_owned(), line: position.line.get() + 1, message })
    };
    let (mut triples, mut bytes) = (Vec::<Triple>::new(), 0);
    for triple in parser.for_reader(guard) {
        let triple = triple.map_err(|error| match error {
            RdfXmlParseError::Io(error) if error.kind() == io::ErrorKind::InvalidInput => {
                at_line(error.to_string())
            }
            RdfXmlParseError::Io(error) => Halt::Io(error),
            RdfXmlParseError::Syntax(error) => {
                at_line(format!("{error}; RDF/XML cannot be read past an error, so mend it"))
            }
        })?;
        position.pending.set(0);
        // Labels are random, and must not decide where a block ends.
        bytes += 256
            + if let Term::Literal(literal) = &triple.object { literal.value().len() } else { 0 };
        triples.push(triple);
        if bytes >= BLOCK_SIZE {
            let content = Content::Parsed {
                triples: std::mem::take(&mut triples),
                mended: position.mended.take(),
            };
            emitter.emit(content, std::mem::take(&mut bytes) > 2 * BLOCK_SIZE)?;
        }
    }
    emitter.emit(Content::Parsed { triples, mended: position.mended.take() }, false)
}
