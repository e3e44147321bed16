//! Reads single terms (IRIs, blank nodes and literals) for the fast path of Turtle.
//!
//! A term borrows from the text where it can. What is not in the text, such as the IRI of a
//! prefixed name, is built in one buffer that the parser clears for each statement. A method
//! returns `None` for anything unusual, valid or not, and a complete parser then reads the
//! statement.

use oxiri::Iri;

use super::context::Context;
use crate::rdf;
use crate::read::lines::scan::Scanner;
use crate::read::lines::usual::Quoted;
use crate::read::statement::{Node, Object, unescape};
use crate::read::text::line_ends::line_end;

const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
const XSD_DECIMAL: &str = "http://www.w3.org/2001/XMLSchema#decimal";
const XSD_DOUBLE: &str = "http://www.w3.org/2001/XMLSchema#double";
const XSD_BOOLEAN: &str = "http://www.w3.org/2001/XMLSchema#boolean";
/// What a backslash may stand before in the local part of a prefixed name.
const ESCAPABLE_IN_NAME: &[u8; 20] = b"_~.-!$&'()*+,;=/?#@%";

/// For each byte, whether it is an ASCII character that may be anywhere within a name.
const IS_IN_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte.is_ascii() {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        byte += 1;
    }
    table
};

/// Whether a character beyond ASCII may be anywhere in a name (Turtle's `PN_CHARS_BASE`, without
/// the zero-width joiners).
fn is_letter(character: char) -> bool {
    matches!(
        character,
        '\u{c0}'..='\u{d6}'
            | '\u{d8}'..='\u{f6}'
            | '\u{f8}'..='\u{2ff}'
            | '\u{370}'..='\u{37d}'
            | '\u{37f}'..='\u{1fff}'
            | '\u{2070}'..='\u{218f}'
            | '\u{2c00}'..='\u{2fef}'
            | '\u{3001}'..='\u{d7ff}'
            | '\u{f900}'..='\u{fdcf}'
            | '\u{fdf0}'..='\u{fffd}'
            | '\u{10000}'..='\u{effff}'
    )
}

#[derive(Clone, Copy)]
pub(super) enum Text<'t> {
    Borrowed(&'t str),
    /// A range of [`TermScanner::built`].
    Built {
        start: u32,
        end: u32,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Term<'t> {
    Iri(Text<'t>),
    Blank(&'t str),
    /// A blank node without a label in the text, with one that is made up.
    Anonymous(Text<'t>),
    Literal {
        text: &'t str,
        escaped: bool,
        datatype: Text<'t>,
    },
    Tagged {
        text: &'t str,
        escaped: bool,
        language: &'t str,
    },
}

/// Each method that reads a term starts at the scanner's position, and moves it past the term.
pub(super) struct TermScanner<'t> {
    pub scanner: Scanner<'t>,
    /// The texts that have been put together for the current statement.
    pub built: String,
    unescaped_iri: String,
    resolved_iri: String,
    anonymous_nodes: u64,
}

impl<'t> TermScanner<'t> {
    pub fn new(scanner: Scanner<'t>) -> Self {
        Self {
            scanner,
            built: String::new(),
            unescaped_iri: String::new(),
            resolved_iri: String::new(),
            anonymous_nodes: 0,
        }
    }

    #[inline(always)]
    pub fn text(&self, text: Text<'t>) -> &str {
        match text {
            Text::Borrowed(text) => text,
            Text::Built { start, end } => &self.built[start as usize..end as usize],
        }
    }

    /// The form in which a term is handed on.
    #[inline(always)]
    pub fn to_object(&self, term: Term<'t>) -> Object<'_> {
        match term {
            Term::Iri(iri) => Object::Node(Node::Iri(self.text(iri))),
            Term::Blank(label) => Object::Node(Node::Blank(label)),
            Term::Anonymous(label) => Object::Node(Node::Anonymous(self.text(label))),
            Term::Literal { text, escaped, datatype } => {
                Object::Literal { text, escaped, datatype: self.text(datatype), language: "" }
            }
            Term::Tagged { text, escaped, language } => {
                Object::Literal { text, escaped, datatype: rdf::LANG_STRING, language }
            }
        }
    }

    #[inline(always)]
    fn built_since(&self, start: usize) -> Text<'t> {
        Text::Built { start: start as u32, end: self.built.len() as u32 }
    }

    /// The byte at the position, even if it is white space.
    #[inline(always)]
    pub fn current_byte(&self) -> u8 {
        self.scanner.byte(self.scanner.position)
    }

    /// Passes white space and comments, and returns the next byte, or 0 at the end.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        let text = self.scanner.text.as_bytes();
        let position = &mut self.scanner.position;
        loop {
            match text.get(*position) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => *position += 1,
                Some(b'#') => *position = line_end(text, *position),
                next => return next.copied().unwrap_or(0),
            }
        }
    }

    /// Passes the next byte if it is this one, and returns whether it was.
    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == byte;
        self.scanner.position += usize::from(is_next);
        is_next
    }

    /// Passes a keyword if it is at the position and white space follows it.
    #[inline(always)]
    pub fn eat_word(&mut self, word: &[u8]) -> bool {
        let Scanner { text, position, .. } = self.scanner;
        let is_next = text.as_bytes()[position..].starts_with(word)
            && self.scanner.byte(position + word.len()).is_ascii_whitespace();
        self.scanner.position += if is_next { word.len() } else { 0 };
        is_next
    }

    /// A blank node with the label `BLOCK-COUNT`, which is the same in every run. `BLOCK` numbers
    /// the part of the document that is being parsed, and `COUNT` the nodes within it.
    pub fn new_anonymous_node(&mut self, context: &Context) -> Term<'t> {
        let start = self.built.len();
        let mut digits = itoa::Buffer::new();
        self.anonymous_nodes += 1;
        self.built.push_str(digits.format(context.block_number));
        self.built.push('-');
        self.built.push_str(digits.format(self.anonymous_nodes));
        Term::Anonymous(self.built_since(start))
    }

    /// The end of the name at `start`, which may have dots inside but not at its end. The local
    /// part of a prefixed name may also have colons, `%20`, and backslashes, which set `escaped`.
    #[inline(always)]
    fn name_end(&self, start: usize, is_local_part: bool, escaped: &mut bool) -> usize {
        let scanner = &self.scanner;
        let is_hex = |position: usize| scanner.byte(position).is_ascii_hexdigit();
        let mut position = start;
        let mut end = start;
        loop {
            let run_end = scanner.skip_while(position, |byte| IS_IN_NAME[usize::from(byte)]);
            end = if run_end > position { run_end } else { end };
            position = run_end;
            let len = match scanner.byte(position) {
                b' ' => return end,
                b'.' if position > start => {
                    position += 1;
                    continue;
                }
                b':' if is_local_part => 1,
                b'%' if is_local_part && is_hex(position + 1) && is_hex(position + 2) => 3,
                b'\\'
                    if is_local_part && ESCAPABLE_IN_NAME.contains(&scanner.byte(position + 1)) =>
                {
                    *escaped = true;
                    2
                }
                0x80.. => match scanner.text[position..].chars().next() {
                    Some(character) if is_letter(character) => character.len_utf8(),
                    _ => return end,
                },
                _ => return end,
            };
            position += len;
            end = position;
        }
    }

    /// Moves to `end`, and returns `None` unless a term plainly ends there.
    #[inline(always)]
    fn end_term_at(&mut self, end: usize) -> Option<()> {
        self.scanner.position = end;
        match self.scanner.byte(end) {
            b' ' | b'\t' | b'\n' | b'\r' | b';' | b',' | b']' | b')' | b'}' => Some(()),
            b'.' => self.scanner.byte(end + 1).is_ascii_whitespace().then_some(()),
            _ => None,
        }
    }

    /// An IRI in angle brackets, or a prefixed name.
    #[inline(always)]
    pub fn iri(&mut self, context: &Context) -> Option<Text<'t>> {
        if self.current_byte() != b'<' {
            return self.prefixed_name(context);
        }
        let Some((iri, end)) = self.scanner.iri(self.scanner.position) else {
            return self.unusual_iri(context);
        };
        self.scanner.position = end;
        Some(Text::Borrowed(iri))
    }

    #[inline(always)]
    fn prefixed_name(&mut self, context: &Context) -> Option<Text<'t>> {
        let Scanner { text, position: start, .. } = self.scanner;
        let mut escaped = false;
        let colon = self.name_end(start, false, &mut escaped);
        if self.scanner.byte(colon) != b':' || self.scanner.byte(colon + 1) == b'-' {
            return None;
        }
        let namespace = context.namespace(text.get(start..colon)?)?;
        let end = self.name_end(colon + 1, true, &mut escaped);
        let local_part = text.get(colon + 1..end)?;
        self.end_term_at(end)?;
        let built_start = self.built.len();
        self.built.push_str(namespace);
        if escaped {
            self.built.extend(local_part.split('\\'));
        } else {
            self.built.push_str(local_part);
        }
        Some(self.built_since(built_start))
    }

    /// A relative IRI, or one with escapes.
    #[inline(never)]
    fn unusual_iri(&mut self, context: &Context) -> Option<Text<'t>> {
        let scanner = &mut self.scanner;
        let start = scanner.position + 1;
        let mut end = scanner.next_mark(start)?;
        while scanner.byte(end) == b'\\' && matches!(scanner.byte(end + 1), b'u' | b'U') {
            end = scanner.next_mark(scanner.after_escape(end)?)?;
        }
        if scanner.byte(end) != b'>' {
            return None;
        }
        unescape(scanner.text.get(start..end)?, &mut self.unescaped_iri);
        scanner.position = end + 1;
        self.resolved_iri.clear();
        Iri::parse_unchecked(context.base())
            .resolve_into_unchecked(&self.unescaped_iri, &mut self.resolved_iri);
        let built_start = self.built.len();
        self.built.push_str(&self.resolved_iri);
        Some(self.built_since(built_start))
    }

    pub fn blank_node(&mut self) -> Option<Term<'t>> {
        let Scanner { text, position, .. } = self.scanner;
        if !text[position..].starts_with("_:") {
            return None;
        }
        let end = self.name_end(position + 2, false, &mut false);
        let label = text.get(position + 2..end)?;
        self.end_term_at(end)?;
        (!label.is_empty() && !label.starts_with('-')).then_some(Term::Blank(label))
    }

    /// A string that starts with `quote`, with its language tag or datatype.
    #[inline(always)]
    pub fn literal(&mut self, quote: u8, context: &Context) -> Option<Term<'t>> {
        let start = self.scanner.position;
        let (Quoted { text, escaped }, end) = match self.scanner.text.as_bytes()[start..] {
            [b'\'', ..] | [_, b'"', b'"', ..] => self.unusual_string(quote)?,
            _ => self.scanner.quoted(start)?,
        };
        match self.scanner.byte(end) {
            b'@' => {
                let tag_end = self.scanner.after_language(end + 1)?;
                let language = self.scanner.text.get(end + 1..tag_end)?;
                self.end_term_at(tag_end)?;
                // oxttl takes these for directives, and the two parsers must agree.
                let is_keyword = ["prefix", "base", "version"].contains(&language);
                (!is_keyword).then_some(Term::Tagged { text, escaped, language })
            }
            b'^' if self.scanner.byte(end + 1) == b'^' => {
                self.scanner.position = end + 2;
                Some(Term::Literal { text, escaped, datatype: self.iri(context)? })
            }
            _ => {
                self.end_term_at(end)?;
                Some(Term::Literal { text, escaped, datatype: Text::Borrowed(rdf::STRING) })
            }
        }
    }

    /// A string in triple quotes or in apostrophes, and its end. This does not move the position.
    fn unusual_string(&self, quote: u8) -> Option<(Quoted<'t>, usize)> {
        let Scanner { text, position: start, .. } = self.scanner;
        let bytes = text.as_bytes();
        let triple_quote = [quote; 3];
        let is_long = bytes[start..].starts_with(&triple_quote);
        let delimiter = if is_long { &triple_quote[..] } else { &triple_quote[..1] };
        let mut position = start + delimiter.len();
        let mut escaped = false;
        loop {
            position += memchr::memchr2(quote, b'\\', bytes.get(position..)?)?;
            if bytes[position] == b'\\' {
                position = self.scanner.after_escape(position)?;
                escaped = true;
            } else if bytes[position..].starts_with(delimiter) {
                break;
            } else {
                position += 1;
            }
        }
        let text = text.get(start + delimiter.len()..position)?;
        let is_valid = is_long || !text.contains(['\n', '\r']);
        is_valid.then_some((Quoted { text, escaped }, position + delimiter.len()))
    }

    /// The literal without quotes that runs from the position to `end`.
    fn unquoted_literal(&mut self, end: usize, datatype: &'static str) -> Option<Term<'t>> {
        let text = self.scanner.text.get(self.scanner.position..end)?;
        self.end_term_at(end)?;
        Some(Term::Literal { text, escaped: false, datatype: Text::Borrowed(datatype) })
    }

    pub fn number(&mut self) -> Option<Term<'t>> {
        let scanner = &self.scanner;
        let after_digits = |start: usize| {
            let end = scanner.skip_while(start, |byte| byte.is_ascii_digit());
            (end > start).then_some(end)
        };
        let after_integer = |start: usize| {
            let has_sign = matches!(scanner.byte(start), b'+' | b'-');
            after_digits(start + usize::from(has_sign))
        };
        let mut end = after_integer(scanner.position)?;
        let mut datatype = XSD_INTEGER;
        if scanner.byte(end) == b'.'
            && let Some(fraction_end) = after_digits(end + 1)
        {
            end = fraction_end;
            datatype = XSD_DECIMAL;
        }
        if matches!(scanner.byte(end), b'e' | b'E') {
            end = after_integer(end + 1)?;
            datatype = XSD_DOUBLE;
        }
        self.unquoted_literal(end, datatype)
    }

    /// Keeps the position if it returns `None`, as the word may be a prefixed name such as
    /// `true:x`.
    #[inline(always)]
    pub fn boolean(&mut self) -> Option<Term<'t>> {
        let Scanner { text, position: start, .. } = self.scanner;
        let word = ["true", "false"]
            .into_iter()
            .find(|word| text.as_bytes()[start..].starts_with(word.as_bytes()))?;
        let boolean = self.unquoted_literal(start + word.len(), XSD_BOOLEAN);
        if boolean.is_none() {
            self.scanner.position = start;
        }
        boolean
    }
}
