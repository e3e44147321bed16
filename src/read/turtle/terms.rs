//! The terms of the Turtle fast path. Each borrows from the text, or is put together in one buffer.

use oxiri::Iri;

use super::Context;
use crate::rdf;
use crate::read::lines::scan::Scanner;
use crate::read::statement::{Node, Object, unescape};

const XSD_INTEGER: &str = "http://www.w3.org/2001/XMLSchema#integer";
const XSD_DECIMAL: &str = "http://www.w3.org/2001/XMLSchema#decimal";
const XSD_DOUBLE: &str = "http://www.w3.org/2001/XMLSchema#double";
const XSD_BOOLEAN: &str = "http://www.w3.org/2001/XMLSchema#boolean";

const IN_NAME: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        byte += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub(super) enum Text<'t> {
    Borrowed(&'t str),
    Built(u32, u32),
}

#[derive(Clone, Copy)]
pub(super) enum Term<'t> {
    Iri(Text<'t>),
    Blank(&'t str),
    Anonymous(Text<'t>),
    Literal { text: &'t str, escaped: bool, datatype: Text<'t> },
    Tagged { text: &'t str, escaped: bool, language: &'t str },
}

/// Reads terms from `scanner.at` on. Whatever returns `None` has met something that it is not sure of.
pub(super) struct Terms<'t> {
    pub scanner: Scanner<'t>,
    pub built: String,
    scratch: [String; 2],
    anonymous: u64,
}

fn is_letter(c: char) -> bool {
    matches!(c, '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}' | '\u{10000}'..='\u{effff}')
}

impl<'t> Terms<'t> {
    pub fn new(scanner: Scanner<'t>) -> Self {
        Self { scanner, built: String::new(), scratch: Default::default(), anonymous: 0 }
    }

    #[inline(always)]
    pub fn text(&self, text: Text<'t>) -> &str {
        match text {
            Text::Borrowed(text) => text,
            Text::Built(start, end) => &self.built[start as usize..end as usize],
        }
    }

    #[inline(always)]
    pub fn object(&self, term: Term<'t>) -> Object<'_> {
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
        Text::Built(start as u32, self.built.len() as u32)
    }

    /// Passes white space and comments, and returns the next byte, or 0 at the end.
    #[inline(always)]
    pub fn peek(&mut self) -> u8 {
        let (text, at) = (self.scanner.text.as_bytes(), &mut self.scanner.at);
        loop {
            match text.get(*at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => *at += 1,
                Some(b'#') => *at = crate::read::lines::scan::line_end(text, *at),
                next => return next.copied().unwrap_or(0),
            }
        }
    }

    /// Passes the next byte if it is this one.
    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == byte;
        self.scanner.at += usize::from(found);
        found
    }

    /// Passes a keyword, if white space follows it.
    #[inline(always)]
    pub fn eat_word(&mut self, word: &[u8]) -> bool {
        let Scanner { text, at, .. } = self.scanner;
        let found = text.as_bytes()[at..].starts_with(word)
            && self.scanner.byte(at + word.len()).is_ascii_whitespace();
        self.scanner.at += if found { word.len() } else { 0 };
        found
    }

    /// A blank node that the block's serial number makes the same in every reading.
    pub fn anonymous(&mut self, context: &Context) -> Term<'t> {
        let (start, mut digits) = (self.built.len(), itoa::Buffer::new());
        self.anonymous += 1;
        self.built.push_str(digits.format(context.serial));
        self.built.push('-');
        self.built.push_str(digits.format(self.anonymous));
        Term::Anonymous(self.built_since(start))
    }

    /// The end of the name at `at`, which may have dots inside. A `local` one may have more.
    #[inline(always)]
    fn name_end(&self, mut at: usize, local: bool, escaped: &mut bool) -> usize {
        let (scanner, start) = (&self.scanner, at);
        let mut end = at;
        loop {
            let from = at;
            at = scanner.after(at, |byte| IN_NAME[usize::from(byte)]);
            end = if at > from { at } else { end };
            let len = match scanner.byte(at) {
                b' ' => return end,
                b'.' if at > start => {
                    at += 1;
                    continue;
                }
                b':' if local => 1,
                b'%' if local
                    && [1, 2].iter().all(|own| scanner.byte(at + own).is_ascii_hexdigit()) =>
                {
                    3
                }
                b'\\' if local && b"_~.-!$&'()*+,;=/?#@%".contains(&scanner.byte(at + 1)) => {
                    *escaped = true;
                    2
                }
                0x80.. => match scanner.text[at..].chars().next().filter(|&c| is_letter(c)) {
                    Some(letter) => letter.len_utf8(),
                    None => return end,
                },
                _ => return end,
            };
            at += len;
            end = at;
        }
    }

    /// Moves to `end`, if a term plainly ends there.
    #[inline(always)]
    fn end_at(&mut self, end: usize) -> Option<()> {
        self.scanner.at = end;
        match self.scanner.byte(end) {
            b' ' | b'\t' | b'\n' | b'\r' | b';' | b',' | b']' | b')' | b'}' => Some(()),
            b'.' => self.scanner.byte(end + 1).is_ascii_whitespace().then_some(()),
            _ => None,
        }
    }

    #[inline(always)]
    fn prefixed(&mut self, context: &Context) -> Option<Text<'t>> {
        let (Scanner { text, at, .. }, mut escaped) = (self.scanner, false);
        let colon = self.name_end(at, false, &mut escaped);
        if self.scanner.byte(colon) != b':' || self.scanner.byte(colon + 1) == b'-' {
            return None;
        }
        let (namespace, end) = (
            context.namespace(text.get(at..colon)?)?,
            self.name_end(colon + 1, true, &mut escaped),
        );
        let (local, start) = (text.get(colon + 1..end)?, self.built.len());
        self.end_at(end)?;
        self.built.push_str(namespace);
        if escaped {
            self.built.extend(local.split('\\'));
        } else {
            self.built.push_str(local);
        }
        Some(self.built_since(start))
    }

    /// A relative IRI, or one with escapes.
    #[inline(never)]
    fn unusual_iri(&mut self, context: &Context) -> Option<Text<'t>> {
        let (scanner, [plain, resolved]) = (&mut self.scanner, &mut self.scratch);
        let mut end = scanner.next_mark(scanner.at + 1)?;
        while scanner.byte(end) == b'\\' && matches!(scanner.byte(end + 1), b'u' | b'U') {
            end = scanner.next_mark(scanner.after_escape(end)?)?;
        }
        unescape(
            scanner.text.get(scanner.at + 1..end).filter(|_| scanner.byte(end) == b'>')?,
            plain,
        );
        scanner.at = end + 1;
        resolved.clear();
        Iri::parse_unchecked(context.base()).resolve_into_unchecked(plain, resolved);
        let start = self.built.len();
        self.built.push_str(resolved);
        Some(self.built_since(start))
    }

    /// An IRI in either spelling, right at the position.
    #[inline(always)]
    pub fn iri(&mut self, context: &Context) -> Option<Text<'t>> {
        if self.scanner.byte(self.scanner.at) != b'<' {
            return self.prefixed(context);
        }
        let Some((iri, end)) = self.scanner.iri(self.scanner.at) else {
            return self.unusual_iri(context);
        };
        self.scanner.at = end;
        Some(Text::Borrowed(iri))
    }

    pub fn blank(&mut self) -> Option<Term<'t>> {
        let Scanner { text, at, .. } = self.scanner;
        text[at..].strip_prefix("_:")?;
        let label = text.get(at + 2..self.name_end(at + 2, false, &mut false))?;
        self.end_at(at + 2 + label.len())?;
        (!label.is_empty() && !label.starts_with('-')).then_some(Term::Blank(label))
    }

    /// A long string, or one in single quotes.
    fn unusual_string(&self, quote: u8) -> Option<(&'t str, bool, usize)> {
        let Scanner { text, at, .. } = self.scanner;
        let width = if text.as_bytes()[at..].starts_with(&[quote; 3]) { 3 } else { 1 };
        let (mut end, mut escaped) = (at + width, false);
        loop {
            end += memchr::memchr2(quote, b'\\', text.as_bytes().get(end..)?)?;
            if self.scanner.byte(end) == b'\\' {
                (end, escaped) = (self.scanner.after_escape(end)?, true);
            } else if text.as_bytes()[end..].starts_with(&[quote; 3][..width]) {
                let inside = text.get(at + width..end)?;
                return (width == 3 || !inside.contains(['\n', '\r'])).then_some((
                    inside,
                    escaped,
                    end + width,
                ));
            } else {
                end += 1;
            }
        }
    }

    #[inline(always)]
    pub fn literal(&mut self, quote: u8, context: &Context) -> Option<Term<'t>> {
        let at = self.scanner.at;
        let (text, escaped, end) = match self.scanner.text.as_bytes()[at..] {
            [b'\'', ..] | [_, b'"', b'"', ..] => self.unusual_string(quote)?,
            _ => self.scanner.quoted(at)?,
        };
        match (self.scanner.byte(end), self.scanner.byte(end + 1)) {
            (b'@', _) => {
                let language =
                    self.scanner.text.get(end + 1..self.scanner.after_language(end + 1)?)?;
                self.end_at(end + 1 + language.len())?;
                // oxttl would take these for directives.
                (!["prefix", "base", "version"].contains(&language)).then_some(Term::Tagged {
                    text,
                    escaped,
                    language,
                })
            }
            (b'^', b'^') => {
                self.scanner.at = end + 2;
                Some(Term::Literal { text, escaped, datatype: self.iri(context)? })
            }
            _ => self.end_at(end).map(|()| Term::Literal {
                text,
                escaped,
                datatype: Text::Borrowed(rdf::STRING),
            }),
        }
    }

    fn bare(&mut self, end: usize, datatype: &'static str) -> Option<Term<'t>> {
        let text = self.scanner.text.get(self.scanner.at..end)?;
        self.end_at(end).map(|()| Term::Literal {
            text,
            escaped: false,
            datatype: Text::Borrowed(datatype),
        })
    }

    pub fn number(&mut self) -> Option<Term<'t>> {
        let scanner = &self.scanner;
        let digits = |from: usize| {
            Some(scanner.after(from, |byte| byte.is_ascii_digit())).filter(|&end| end > from)
        };
        let signed =
            |from: usize| digits(from + usize::from(matches!(scanner.byte(from), b'+' | b'-')));
        let (mut end, mut datatype) = (signed(scanner.at)?, XSD_INTEGER);
        if let Some(after) = digits(end + 1).filter(|_| scanner.byte(end) == b'.') {
            (end, datatype) = (after, XSD_DECIMAL);
        }
        if matches!(scanner.byte(end), b'e' | b'E') {
            (end, datatype) = (signed(end + 1)?, XSD_DOUBLE);
        }
        self.bare(end, datatype)
    }

    #[inline(always)]
    pub fn boolean(&mut self) -> Option<Term<'t>> {
        let Scanner { text, at, .. } = self.scanner;
        let word = ["true", "false"]
            .into_iter()
            .find(|word| text.as_bytes()[at..].starts_with(word.as_bytes()))?;
        self.bare(at + word.len(), XSD_BOOLEAN).or_else(|| {
            self.scanner.at = at;
            None
        })
    }
}
