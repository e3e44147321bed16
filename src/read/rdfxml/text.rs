//! Turns the text of an element or an attribute into what it stands for.

use super::entities::{Entities, predefined};
use super::names::referenced_name;

/// A text may grow by this much through its entities.
const MOST_GROWTH: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TextPlace {
    Text,
    /// A CDATA section, which has no references.
    Verbatim,
    Attribute,
}

pub(super) struct Decoder<'a> {
    pub entities: &'a Entities,
    pub strict: bool,
    pub mended: u64,
}

#[inline]
pub(super) fn is_plain(raw: &str, place: TextPlace) -> bool {
    let bytes = raw.as_bytes();
    match place {
        TextPlace::Attribute => {
            !bytes.iter().fold(false, |any, &byte| any | (byte == b'&') | (byte < b' '))
        }
        _ => memchr::memchr2(b'&', b'\r', bytes).is_none(),
    }
}

/// The number of the character reference that starts `text`, and its length.
pub(super) fn character_reference(text: &str) -> Option<(u32, usize)> {
    let len = text.bytes().take(16).position(|byte| byte == b';')?;
    let digits = text[..len].strip_prefix("&#")?;
    let code = digits
        .strip_prefix('x')
        .map_or_else(|| digits.parse().ok(), |hex| u32::from_str_radix(hex, 16).ok());
    Some((code?, len + 1))
}

impl Decoder<'_> {
    /// Counts a fault whose meaning is plain, or refuses it if the reading is strict.
    pub fn tolerate(&mut self, fault: &str) -> Result<(), String> {
        self.mended += 1;
        if self.strict { Err(fault.to_owned()) } else { Ok(()) }
    }

    pub fn append(&mut self, raw: &str, place: TextPlace, out: &mut String) -> Result<(), String> {
        self.decode(raw, (place, true), out.len() + raw.len() + MOST_GROWTH, out)
    }

    /// Whether a text has references, and stands for white space all the same.
    pub fn expands_to_blank(&self, raw: &str, place: TextPlace) -> bool {
        let mut decoder = Decoder { entities: self.entities, strict: true, mended: 0 };
        let mut text = String::new();
        raw.contains('&')
            && decoder.append(raw, place, &mut text).is_ok()
            && text.trim_ascii().is_empty()
    }

    fn decode(
        &mut self,
        mut rest: &str,
        (place, outermost): (TextPlace, bool),
        most: usize,
        out: &mut String,
    ) -> Result<(), String> {
        loop {
            let next = match place {
                TextPlace::Text => memchr::memchr2(b'&', b'\r', rest.as_bytes()),
                TextPlace::Verbatim => memchr::memchr(b'\r', rest.as_bytes()),
                TextPlace::Attribute => rest.find(['&', '\r', '\n', '\t']),
            };
            let (plain, special) = rest.split_at(next.unwrap_or(rest.len()));
            out.push_str(plain);
            let len = match special.as_bytes() {
                _ if out.len() > most => {
                    return Err("entities expand beyond the limit of 1 MiB in one text".into());
                }
                [] => return Ok(()),
                [b'&', ..] => self.reference(special, (place, outermost), most, out)?,
                // The line ends of an entity were normalized where it was declared.
                [space, ..] if !outermost => {
                    out.push(if place == TextPlace::Attribute { ' ' } else { char::from(*space) });
                    1
                }
                space => {
                    out.push(if place == TextPlace::Attribute { ' ' } else { '\n' });
                    1 + usize::from(space.starts_with(b"\r\n"))
                }
            };
            rest = &special[len..];
        }
    }

    /// Appends what the reference at the start of `text` stands for, and returns its length.
    fn reference(
        &mut self,
        text: &str,
        (place, outermost): (TextPlace, bool),
        most: usize,
        out: &mut String,
    ) -> Result<usize, String> {
        if let Some((first, len)) = character_reference(text) {
            if let Some(character) = char::from_u32(first) {
                out.push(character);
                return Ok(len);
            }
            self.tolerate("a character reference is no character")?;
            let pair = character_reference(&text[len..]).and_then(|(second, more)| {
                let units = [u16::try_from(first).ok()?, u16::try_from(second).ok()?];
                Some((char::decode_utf16(units).next()?.ok()?, len + more))
            });
            let (character, len) = pair.unwrap_or((char::REPLACEMENT_CHARACTER, len));
            out.push(character);
            return Ok(len);
        }
        let name = referenced_name(text).unwrap_or_default();
        match (predefined(name), self.entities.get(name).filter(|_| outermost)) {
            (Some(character), _) => out.push(character),
            // The cutter has expanded those that may stand here.
            (_, Some(markup)) if markup.contains('<') => {
                return Err(format!(
                    "the entity &{name}; holds markup that is malformed or is used in an attribute"
                ));
            }
            (_, Some(inner)) => self.decode(inner, (place, false), most, out)?,
            // In an attribute it is part of an IRI, and leaving it as it is would invent one.
            _ if place == TextPlace::Attribute && !name.is_empty() => {
                return Err(format!("the entity &{name}; is not declared"));
            }
            _ => {
                out.push('&');
                return self.tolerate("an '&' starts no reference that is declared").map(|()| 1);
            }
        }
        Ok(name.len() + 2)
    }
}
