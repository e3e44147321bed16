//! The entities that a document type declares. Comments declare nothing, the first declaration of
//! a name wins, and one may use another that comes later.

use foldhash::HashMap;
use memchr::memmem;

const LONGEST_ENTITY: usize = 16 << 10;
const MOST_BYTES: usize = 4 << 20;
const MOST_DEPTH: usize = 32;
const TOO_LARGE: &str = "entities expand beyond the limit of 16 KiB each and 4 MiB in all, or in a circle; write them out";
pub(super) const EXTERNAL: &str =
    "it declares an external entity, and those are never loaded; put its text in the file";

/// Each name with its text, in which only character references and XML's own entities are left.
#[derive(Default)]
pub(super) struct Entities(HashMap<String, String>);

/// The length of some markup up to and with the first of `ends` that is outside quotes.
fn markup_len(text: &[u8], ends: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        match *text.get(at)? {
            quote @ (b'"' | b'\'') => at += 2 + memchr::memchr(quote, &text[at + 1..])?,
            byte if ends.contains(&byte) => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// The length of the document type that starts `text`, if it ends there, and its entity declarations.
pub(super) fn document_type(text: &[u8]) -> Option<(usize, Vec<&[u8]>)> {
    let (mut at, mut declarations) = (markup_len(text, b"[>")?, Vec::new());
    if text[at - 1] == b'>' {
        return Some((at, declarations));
    }
    loop {
        let rest = &text[at..];
        at += match *rest.first()? {
            b']' => return Some((at + markup_len(rest, b">")?, declarations)),
            b'<' if rest.starts_with(b"<!--") => 7 + memmem::find(&rest[4..], b"-->")?,
            b'<' if rest.starts_with(b"<?") => 2 + memmem::find(rest, b"?>")?,
            b'<' => markup_len(rest, b">")
                .inspect(|&len| declarations.extend(rest[..len].strip_prefix(b"<!ENTITY")))?,
            _ => 1,
        };
    }
}

impl Entities {
    pub fn new(declarations: &[&[u8]]) -> Result<Self, &'static str> {
        let texts: Vec<_> = declarations.iter().map(|own| String::from_utf8_lossy(own)).collect();
        let mut declared = HashMap::default();
        for text in &texts {
            let (name, rest) =
                text.trim_start().split_once(|c: char| c.is_ascii_whitespace()).unwrap_or_default();
            let mut rest = rest.trim_start().chars();
            match rest.next() {
                // Parameter entities serve the document type alone.
                _ if name == "%" => {}
                Some(quote @ ('"' | '\'')) => drop(
                    declared
                        .entry(name)
                        .or_insert(rest.as_str().split(quote).next().unwrap_or_default()),
                ),
                _ => return Err(EXTERNAL),
            }
        }
        let (mut entities, mut bytes) = (Self::default(), 0);
        declared.keys().try_for_each(|name| entities.expand(name, &declared, 0, &mut bytes))?;
        Ok(entities)
    }

    fn expand(
        &mut self,
        name: &str,
        declared: &HashMap<&str, &str>,
        depth: usize,
        bytes: &mut usize,
    ) -> Result<(), &'static str> {
        if self.0.contains_key(name) {
            return Ok(());
        }
        let mut parts = declared[name].split('&');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once(';').filter(|(inner, _)| declared.contains_key(inner)) {
                Some(_) if depth == MOST_DEPTH || text.len() > LONGEST_ENTITY => {
                    return Err(TOO_LARGE);
                }
                Some((inner, rest)) => {
                    self.expand(inner, declared, depth + 1, bytes)?;
                    text.extend([&self.0[inner], rest]);
                }
                None => text.extend(["&", part]),
            }
        }
        *bytes += name.len() + text.len();
        if text.len() > LONGEST_ENTITY || *bytes > MOST_BYTES {
            return Err(TOO_LARGE);
        }
        self.0.insert(name.to_owned(), text);
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }
}
