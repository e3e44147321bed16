//! What a document type declares of attributes: their defaults, and which hold tokens and not text.

use foldhash::HashMap;

/// Each start tag may grow by this much.
const MOST_DEFAULT_BYTES: usize = 16 << 10;
const TOO_LARGE: &str =
    "an element's default attributes exceed the limit of 16 KiB; write them out";
const MALFORMED: &str = "an ATTLIST in the document type is malformed; mend it";

#[derive(Default)]
struct AttributeList {
    /// For each declared attribute, whether its type is other than `CDATA`.
    is_tokenized: HashMap<String, bool>,
    /// Names and raw values.
    defaults: Vec<(String, String)>,
    default_bytes: usize,
}

/// By the names of their elements, as they are written.
#[derive(Default)]
pub(super) struct AttributeLists(HashMap<String, AttributeList>);

/// Takes the next word, quoted value or enumeration off a declaration.
fn take_token<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let text = rest.trim_ascii_start();
    let len = match text.chars().next()? {
        quote @ ('"' | '\'') => 2 + text[1..].find(quote)?,
        '(' => 1 + text.find(')')?,
        _ => text.find([' ', '\t', '\n', '\r', '(', '"', '\'']).unwrap_or(text.len()),
    };
    *rest = &text[len..];
    Some(&text[..len])
}

/// The value of a tokenized attribute has single spaces between its tokens, and none around them.
pub(super) fn normalized(value: &str) -> String {
    value.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

impl AttributeLists {
    /// `declaration` is what stands between `<!ATTLIST` and `>`.
    pub fn declare(&mut self, mut declaration: &str) -> Result<(), &'static str> {
        let element = take_token(&mut declaration).ok_or(MALFORMED)?;
        let list = self.0.entry(element.to_owned()).or_default();
        while let Some(name) = take_token(&mut declaration) {
            let mut next = || take_token(&mut declaration).ok_or(MALFORMED);
            let kind = next()?;
            if kind == "NOTATION" {
                next()?;
            }
            let quoted_default = match next()? {
                "#REQUIRED" | "#IMPLIED" => None,
                "#FIXED" => Some(next()?),
                quoted => Some(quoted),
            };
            if list.is_tokenized.contains_key(name) {
                continue;
            }
            let is_tokenized = kind != "CDATA";
            list.is_tokenized.insert(name.to_owned(), is_tokenized);
            let Some(quoted) = quoted_default else { continue };
            if !quoted.starts_with(['"', '\'']) {
                return Err(MALFORMED);
            }
            let value = &quoted[1..quoted.len() - 1];
            let value = if is_tokenized { normalized(value) } else { value.to_owned() };
            list.default_bytes += name.len() + value.len();
            if list.default_bytes > MOST_DEFAULT_BYTES {
                return Err(TOO_LARGE);
            }
            list.defaults.push((name.to_owned(), value));
        }
        Ok(())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_tokenized(&self) -> bool {
        self.0.values().any(|list| list.is_tokenized.values().any(|&is_tokenized| is_tokenized))
    }

    pub fn is_tokenized(&self, element: &str, attribute: &str) -> bool {
        self.0.get(element).is_some_and(|list| list.is_tokenized.get(attribute) == Some(&true))
    }

    /// The names and raw values of an element's default attributes.
    pub fn defaults(&self, element: &str) -> &[(String, String)] {
        self.0.get(element).map_or(&[], |list| &list.defaults)
    }
}
