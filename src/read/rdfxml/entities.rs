//! The general entities of a document type. One may use another that is declared later.

use foldhash::HashMap;

use super::doctype::markup_len;

const LONGEST_ENTITY: usize = 16 << 10;
pub(super) const MOST_BYTES: usize = 4 << 20;
pub(super) const MOST_DEPTH: usize = 32;
pub(super) const TOO_LARGE: &str = "entities expand beyond the limit of 16 KiB each and 4 MiB in all, or in a circle; write them out";

#[derive(Default)]
pub(super) struct Entities {
    /// Each name with its text, in which only character references and predefined entities are left.
    expanded: HashMap<String, String>,
    /// The replacement texts of those that expand to well-formed markup, each on one line.
    markup: HashMap<Vec<u8>, String>,
}

pub(super) fn predefined(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => None,
    }
}

pub(super) fn is_predefined(name: &str) -> bool {
    predefined(name).is_some()
}

/// The same content without line ends, which would shift the line numbers of a document that it is
/// put in. It is `None` if the tags do not pair up.
fn on_one_line(mut content: &str) -> Option<String> {
    let escaped = |text: &str| text.replace('\n', "&#10;").replace('\r', "&#13;");
    let mut line = String::new();
    let mut depth = 0usize;
    while let Some(start) = content.find('<') {
        let end = start + markup_len(&content.as_bytes()[start..])?;
        let markup = &content[start..end];
        line += &escaped(&content[..start]);
        match markup.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>")) {
            Some(text) => line += &escaped(&text.replace('&', "&amp;").replace('<', "&lt;")),
            None => line += &markup.replace(['\n', '\r'], " "),
        }
        match markup.as_bytes() {
            [_, b'/', ..] => depth = depth.checked_sub(1)?,
            [_, b'?', ..] | [_, b'!', b'-' | b'[', ..] | [.., b'/', _] => {}
            [_, b'!', ..] => return None,
            _ => depth += 1,
        }
        content = &content[end..];
    }
    (depth == 0).then(|| line + &escaped(content))
}

impl Entities {
    /// `declared` has each name with its replacement text.
    pub fn new(declared: &HashMap<String, String>) -> Result<Self, &'static str> {
        let mut entities = Self::default();
        let mut bytes = 0;
        for (name, text) in declared {
            entities.expand(name, declared, 0, &mut bytes)?;
            if entities.expanded[name].contains('<')
                && let Some(line) = on_one_line(text)
            {
                entities.markup.insert(name.clone().into_bytes(), line);
            }
        }
        Ok(entities)
    }

    fn expand(
        &mut self,
        name: &str,
        declared: &HashMap<String, String>,
        depth: usize,
        bytes: &mut usize,
    ) -> Result<(), &'static str> {
        if self.expanded.contains_key(name) {
            return Ok(());
        }
        let mut parts = declared[name].split('&');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once(';').filter(|(inner, _)| declared.contains_key(*inner)) {
                Some(_) if depth == MOST_DEPTH || text.len() > LONGEST_ENTITY => {
                    return Err(TOO_LARGE);
                }
                Some((inner, rest)) => {
                    self.expand(inner, declared, depth + 1, bytes)?;
                    text.extend([&self.expanded[inner], rest]);
                }
                None => text.extend(["&", part]),
            }
        }
        *bytes += name.len() + text.len();
        if text.len() > LONGEST_ENTITY || *bytes > MOST_BYTES {
            return Err(TOO_LARGE);
        }
        self.expanded.insert(name.to_owned(), text);
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.expanded.get(name).map(String::as_str)
    }

    pub fn has_markup(&self) -> bool {
        !self.markup.is_empty()
    }

    pub fn markup(&self, name: &[u8]) -> Option<&str> {
        self.markup.get(name).map(String::as_str)
    }
}
