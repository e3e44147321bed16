//! Turns *raw* XML text, as it is written in an element or an attribute, into what it stands for.
//!
//! References such as `&amp;`, `&#233;` and `&name;` are expanded, and line ends become line feeds.
//! In an attribute, each tab and line end becomes a space.

use super::dtd::entities::{Entities, predefined};
use super::names::{CharacterReference, character_reference, referenced_name};

/// A text may grow by this much through its entities.
const MOST_GROWTH: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TextKind {
    /// The text of an element.
    Content,
    /// A CDATA section, which has no references.
    CData,
    Attribute,
}

/// Whether a raw text surely stands for itself.
#[inline]
pub(super) fn is_plain(raw: &str, kind: TextKind) -> bool {
    let bytes = raw.as_bytes();
    match kind {
        // Without an early exit, the compiler can vectorise this.
        TextKind::Attribute => {
            !bytes.iter().fold(false, |any, &byte| any | (byte == b'&') | (byte < b' '))
        }
        _ => memchr::memchr2(b'&', b'\r', bytes).is_none(),
    }
}

/// Decodes the texts of one block (a part of a document that is parsed by itself), and counts the
/// faults that are mended in it.
pub(super) struct Decoder<'a> {
    pub entities: &'a Entities,
    pub strict: bool,
    pub mended: u64,
}

/// How one text is to be decoded.
#[derive(Clone, Copy)]
struct Mode {
    kind: TextKind,
    /// Whether the text is that of an entity, and not from the document itself.
    in_entity: bool,
    /// The length that the output may not exceed.
    output_limit: usize,
}

impl Decoder<'_> {
    /// Counts a fault whose meaning is plain, or refuses it if the reading is strict.
    pub fn tolerate(&mut self, fault: &str) -> Result<(), String> {
        self.mended += 1;
        if self.strict { Err(fault.to_owned()) } else { Ok(()) }
    }

    /// Appends what `raw` stands for to `output`.
    pub fn append(&mut self, raw: &str, kind: TextKind, output: &mut String) -> Result<(), String> {
        let output_limit = output.len() + raw.len() + MOST_GROWTH;
        self.decode(raw, Mode { kind, in_entity: false, output_limit }, output)
    }

    /// Whether a text has references, and stands for white space all the same.
    pub fn expands_to_blank(&self, raw: &str, kind: TextKind) -> bool {
        let mut decoder = Decoder { entities: self.entities, strict: true, mended: 0 };
        let mut text = String::new();
        raw.contains('&')
            && decoder.append(raw, kind, &mut text).is_ok()
            && text.trim_ascii().is_empty()
    }

    fn decode(&mut self, mut raw: &str, mode: Mode, output: &mut String) -> Result<(), String> {
        let in_attribute = mode.kind == TextKind::Attribute;
        loop {
            let next_special = match mode.kind {
                TextKind::Content => memchr::memchr2(b'&', b'\r', raw.as_bytes()),
                TextKind::CData => memchr::memchr(b'\r', raw.as_bytes()),
                TextKind::Attribute => raw.find(['&', '\r', '\n', '\t']),
            };
            let (plain, special) = raw.split_at(next_special.unwrap_or(raw.len()));
            output.push_str(plain);
            if output.len() > mode.output_limit {
                return Err("entities expand beyond the limit of 1 MiB in one text".into());
            }
            let len = match special.as_bytes() {
                [] => return Ok(()),
                [b'&', ..] => self.append_reference(special, mode, output)?,
                // The line ends of an entity were normalized where it was declared.
                [space, ..] if mode.in_entity => {
                    output.push(if in_attribute { ' ' } else { char::from(*space) });
                    1
                }
                spaces => {
                    output.push(if in_attribute { ' ' } else { '\n' });
                    if spaces.starts_with(b"\r\n") { 2 } else { 1 }
                }
            };
            raw = &special[len..];
        }
    }

    /// Appends what the reference at the start of `text` stands for, and returns its length.
    fn append_reference(
        &mut self,
        text: &str,
        mode: Mode,
        output: &mut String,
    ) -> Result<usize, String> {
        if let Some(reference) = character_reference(text) {
            return self.append_character(reference, &text[reference.len..], output);
        }
        let name = referenced_name(text).unwrap_or_default();
        // The text of an entity is expanded already, so a reference in it is not looked up.
        let entity = self.entities.get(name).filter(|_| !mode.in_entity);
        match (predefined(name), entity) {
            (Some(character), _) => output.push(character),
            // `XmlCutter` has already expanded such an entity if it is well-formed and in content.
            (_, Some(markup)) if markup.contains('<') => {
                return Err(format!(
                    "the entity &{name}; holds markup that is malformed or is used in an attribute"
                ));
            }
            (_, Some(entity)) => self.decode(entity, Mode { in_entity: true, ..mode }, output)?,
            // In an attribute it is likely part of an IRI, and leaving it would invent one.
            _ if mode.kind == TextKind::Attribute && !name.is_empty() => {
                return Err(format!("the entity &{name}; is not declared"));
            }
            _ => {
                output.push('&');
                self.tolerate("an '&' starts no reference that is declared")?;
                return Ok(1);
            }
        }
        Ok(name.len() + "&;".len())
    }

    /// Appends the character of a reference, and returns the length that it has read. Some writers
    /// spell a character as two references, the surrogates of UTF-16, so `following` may be needed.
    fn append_character(
        &mut self,
        reference: CharacterReference,
        following: &str,
        output: &mut String,
    ) -> Result<usize, String> {
        if let Some(character) = char::from_u32(reference.code) {
            output.push(character);
            return Ok(reference.len);
        }
        self.tolerate("a character reference is no character")?;
        if let Some(second) = character_reference(following)
            && let Ok(high) = u16::try_from(reference.code)
            && let Ok(low) = u16::try_from(second.code)
            && let Some(Ok(character)) = char::decode_utf16([high, low]).next()
        {
            output.push(character);
            return Ok(reference.len + second.len);
        }
        output.push(char::REPLACEMENT_CHARACTER);
        Ok(reference.len)
    }
}
