//! Reads the internal subset of a document type, and expands its parameter entities.
//!
//! Comments declare nothing, and the first declaration of a name wins. Nothing external is loaded.

use foldhash::HashMap;
use memchr::memmem;

use super::attribute_lists::AttributeLists;
use super::entities::{Entities, MOST_BYTES, MOST_DEPTH, TOO_LARGE, is_predefined};
use super::names::referenced_name;
use super::text::character_reference;
use crate::read::BlockReport;
use crate::read::text::mend;

const EXTERNAL: &str =
    "it declares an external entity, and those are never loaded; put its text in the file";
const MALFORMED: &str = "a declaration in the document type is malformed; mend it";

#[derive(Default)]
pub(super) struct DocumentType {
    pub entities: Entities,
    pub attribute_lists: AttributeLists,
}

/// The length of some markup up to and with the first of `ends` that is outside quotes.
fn len_through(text: &[u8], ends: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        match *text.get(at)? {
            quote @ (b'"' | b'\'') => at += 2 + memchr::memchr(quote, &text[at + 1..])?,
            byte if ends.contains(&byte) => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// The length of the tag, declaration, comment, instruction or CDATA section that starts `text`.
pub(super) fn markup_len(text: &[u8]) -> Option<usize> {
    match text {
        [b'<', b'!', b'-', b'-', rest @ ..] => Some(7 + memmem::find(rest, b"-->")?),
        [b'<', b'!', b'[', ..] => Some(3 + memmem::find(text, b"]]>")?),
        [b'<', b'?', ..] => Some(2 + memmem::find(text, b"?>")?),
        _ => len_through(text, b">"),
    }
}

/// The length of the document type that starts `text`, if it ends there.
pub(in crate::read) fn doctype_len(text: &[u8]) -> Option<usize> {
    let mut at = len_through(text, b"[>")?;
    if text[at - 1] == b'>' {
        return Some(at);
    }
    loop {
        let rest = &text[at..];
        at += match *rest.first()? {
            b']' => return Some(at + len_through(rest, b">")?),
            b'<' => markup_len(rest)?,
            _ => 1,
        };
    }
}

impl DocumentType {
    /// `text` is the whole of `<!DOCTYPE … >`.
    pub fn parse(text: &[u8]) -> Result<Self, &'static str> {
        let subset = &text[len_through(text, b"[>").ok_or(MALFORMED)?..];
        let subset = mend::decode(subset, false, &mut BlockReport::default());
        let mut declarations = Declarations::default();
        declarations.read(&subset.replace("\r\n", "\n").replace('\r', "\n"), 0)?;
        Ok(Self {
            entities: Entities::new(&declarations.general_entities)?,
            attribute_lists: declarations.attribute_lists,
        })
    }
}

#[derive(Default)]
struct Declarations {
    /// Their replacement texts.
    general_entities: HashMap<String, String>,
    /// The same, or `None` for an external one.
    parameter_entities: HashMap<String, Option<String>>,
    attribute_lists: AttributeLists,
    /// What references to parameter entities have expanded to so far.
    included_bytes: usize,
}

impl Declarations {
    /// Reads the subset, or the text of a parameter entity at some `depth` within it.
    fn read(&mut self, mut rest: &str, depth: usize) -> Result<(), &'static str> {
        if depth > MOST_DEPTH {
            return Err(TOO_LARGE);
        }
        while let Some(start) = rest.find(['<', '%']) {
            rest = &rest[start..];
            if rest.starts_with('%') {
                if let Some(text) = referenced_name(rest).and_then(|name| self.include(name)) {
                    self.read(&text?, depth + 1)?;
                }
                rest = &rest[1..];
                continue;
            }
            let len = markup_len(rest.as_bytes()).ok_or(MALFORMED)?;
            let markup = &rest[..len - 1];
            if let Some(declaration) = markup.strip_prefix("<!ENTITY") {
                self.declare_entity(declaration)?;
            } else if let Some(declaration) = markup.strip_prefix("<!ATTLIST") {
                self.attribute_lists.declare(declaration)?;
            } else if markup.starts_with("<![") {
                // Only an external subset may have conditional sections.
                return Err(MALFORMED);
            }
            rest = &rest[len..];
        }
        Ok(())
    }

    /// The text of a parameter entity, if it is declared.
    fn include(&mut self, name: &str) -> Option<Result<String, &'static str>> {
        let Some(text) = self.parameter_entities.get(name)? else { return Some(Err(EXTERNAL)) };
        self.included_bytes += text.len();
        Some(if self.included_bytes > MOST_BYTES { Err(TOO_LARGE) } else { Ok(text.clone()) })
    }

    fn declare_entity(&mut self, declaration: &str) -> Result<(), &'static str> {
        let declaration = declaration.trim_ascii_start();
        let is_parameter = declaration.starts_with('%');
        let (name, definition) = declaration[usize::from(is_parameter)..]
            .trim_ascii_start()
            .split_once(|character: char| character.is_ascii_whitespace())
            .ok_or(MALFORMED)?;
        let mut definition = definition.trim_ascii_start().chars();
        let text = match definition.next() {
            Some(quote @ ('"' | '\'')) => {
                let value = definition.as_str().split(quote).next().unwrap_or_default();
                Some(self.replacement_text(value)?)
            }
            _ => None,
        };
        if is_parameter {
            self.parameter_entities.entry(name.to_owned()).or_insert(text);
            return Ok(());
        }
        let text = text.ok_or(EXTERNAL)?;
        if !is_predefined(name) {
            self.general_entities.entry(name.to_owned()).or_insert(text);
        }
        Ok(())
    }

    /// Characters and parameter entities are expanded where an entity is declared, and general
    /// entities where it is used.
    fn replacement_text(&mut self, mut value: &str) -> Result<String, &'static str> {
        let mut text = String::new();
        while let Some(start) = value.find(['&', '%']) {
            text.push_str(&value[..start]);
            value = &value[start..];
            let len = if let Some((code, len)) = character_reference(value)
                && let Some(character) = char::from_u32(code)
            {
                text.push(character);
                len
            } else if value.starts_with('%')
                && let Some(name) = referenced_name(value)
                && let Some(included) = self.include(name)
            {
                text.push_str(&included?);
                name.len() + 2
            } else {
                text.push_str(&value[..1]);
                1
            };
            value = &value[len..];
        }
        Ok(text + value)
    }
}
