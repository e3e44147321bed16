//! The general entities of a document type: the texts that references such as `&name;` stand for.
//!
//! An entity may use others, even ones that are declared later. All are expanded once, here, within
//! limits that stop a circle or an exponential blow-up ("billion laughs").

use foldhash::HashMap;

use crate::read::rdfxml::markup::markup_len;

const LONGEST_ENTITY: usize = 16 << 10;
/// The limit on all entities together.
pub(super) const MOST_BYTES: usize = 4 << 20;
/// How deep entities may use each other.
pub(super) const MOST_DEPTH: usize = 32;
pub(super) const TOO_LARGE: &str = "entities expand beyond the limit of 16 KiB each and 4 MiB \
                                    in all, or in a circle; write them out";

#[derive(Default)]
pub(in crate::read::rdfxml) struct Entities {
    /// The text of each name. Only character references and predefined entities are left in it.
    expanded: HashMap<String, String>,
    /// The unexpanded text, on one line, of each name that stands for well-formed markup.
    /// [`XmlCutter`](crate::read::rdfxml::XmlCutter) puts these in place of their references before
    /// the document is parsed.
    markup: HashMap<Vec<u8>, String>,
}

/// The character of an entity that XML itself defines.
pub(in crate::read::rdfxml) fn predefined(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => None,
    }
}

/// Equivalent content without line ends, which would shift the line numbers of a document that it
/// is put in. Returns `None` if the tags do not pair up.
fn on_one_line(mut content: &str) -> Option<String> {
    let escape_line_ends = |text: &str| text.replace('\n', "&#10;").replace('\r', "&#13;");
    let mut line = String::new();
    let mut depth = 0usize;
    while let Some(start) = content.find('<') {
        let end = start + markup_len(&content.as_bytes()[start..])?;
        let markup = &content[start..end];
        line += &escape_line_ends(&content[..start]);
        match markup.strip_prefix("<![CDATA[").and_then(|inside| inside.strip_suffix("]]>")) {
            Some(text) => {
                line += &escape_line_ends(&text.replace('&', "&amp;").replace('<', "&lt;"))
            }
            None => line += &markup.replace(['\n', '\r'], " "),
        }
        match markup.as_bytes() {
            [b'<', b'/', ..] => depth = depth.checked_sub(1)?,
            // An instruction, a comment, a CDATA section or an empty element.
            [b'<', b'?', ..] | [b'<', b'!', b'-' | b'[', ..] | [.., b'/', b'>'] => {}
            // A declaration may not stand in content.
            [b'<', b'!', ..] => return None,
            _ => depth += 1,
        }
        content = &content[end..];
    }
    (depth == 0).then(|| line + &escape_line_ends(content))
}

impl Entities {
    /// `declared` has the replacement text of each name.
    pub fn new(declared: &HashMap<String, String>) -> Result<Self, &'static str> {
        let mut entities = Self::default();
        let mut total_bytes = 0;
        for (name, text) in declared {
            entities.expand(name, declared, 0, &mut total_bytes)?;
            if entities.expanded[name].contains('<')
                && let Some(line) = on_one_line(text)
            {
                entities.markup.insert(name.clone().into_bytes(), line);
            }
        }
        Ok(entities)
    }

    /// Adds an entity to `expanded`, after the entities that it uses.
    fn expand(
        &mut self,
        name: &str,
        declared: &HashMap<String, String>,
        depth: usize,
        total_bytes: &mut usize,
    ) -> Result<(), &'static str> {
        if self.expanded.contains_key(name) {
            return Ok(());
        }
        let mut parts = declared[name].split('&');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once(';') {
                Some((used, following)) if declared.contains_key(used) => {
                    if depth == MOST_DEPTH || text.len() > LONGEST_ENTITY {
                        return Err(TOO_LARGE);
                    }
                    self.expand(used, declared, depth + 1, total_bytes)?;
                    text.extend([&self.expanded[used], following]);
                }
                _ => text.extend(["&", part]),
            }
        }
        *total_bytes += name.len() + text.len();
        if text.len() > LONGEST_ENTITY || *total_bytes > MOST_BYTES {
            return Err(TOO_LARGE);
        }
        self.expanded.insert(name.to_owned(), text);
        Ok(())
    }

    /// The expanded text of an entity.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.expanded.get(name).map(String::as_str)
    }

    pub fn has_markup(&self) -> bool {
        !self.markup.is_empty()
    }

    /// The text to write in place of a reference, if the entity holds markup.
    pub fn markup(&self, name: &[u8]) -> Option<&str> {
        self.markup.get(name).map(String::as_str)
    }
}
