//! Reads the `<!ATTLIST>` declarations of a document type, which change the attributes of elements.
//!
//! ```text
//! <!ATTLIST e:Boat  e:flag CDATA "none"  e:codes NMTOKENS #IMPLIED>
//! ```
//!
//! Here an `e:Boat` without `e:flag` gets a *default* value. And `e:codes` is *tokenized*, as is
//! any type but `CDATA`, so the white space in its value is normalized.

use foldhash::HashMap;

/// Each start tag may grow by this much.
const MOST_DEFAULT_BYTES: usize = 16 << 10;
const TOO_LARGE: &str =
    "an element's default attributes exceed the limit of 16 KiB; write them out";
const MALFORMED: &str = "an ATTLIST in the document type is malformed; mend it";

pub(in crate::read::rdfxml) struct DefaultAttribute {
    pub name: String,
    /// The value, whose references are not yet undone.
    pub raw: String,
}

/// What is declared for one element.
#[derive(Default)]
struct AttributeList {
    /// For each declared attribute, whether it is tokenized.
    is_tokenized: HashMap<String, bool>,
    defaults: Vec<DefaultAttribute>,
    default_bytes: usize,
}

/// Elements and attributes are known by their names as written, with their prefixes.
#[derive(Default)]
pub(in crate::read::rdfxml) struct AttributeLists {
    by_element: HashMap<String, AttributeList>,
}

/// Takes the next word, quoted value or enumeration off a declaration.
fn take_token<'a>(declaration: &mut &'a str) -> Option<&'a str> {
    let text = declaration.trim_ascii_start();
    let len = match text.chars().next()? {
        quote @ ('"' | '\'') => 2 + text[1..].find(quote)?,
        '(' => 1 + text.find(')')?,
        _ => text.find([' ', '\t', '\n', '\r', '(', '"', '\'']).unwrap_or(text.len()),
    };
    *declaration = &text[len..];
    Some(&text[..len])
}

/// The value of a tokenized attribute has single spaces between its tokens, and none around them.
pub(in crate::read::rdfxml) fn normalized(value: &str) -> String {
    value.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

impl AttributeLists {
    /// `declaration` is what stands between `<!ATTLIST` and `>`.
    pub fn declare(&mut self, mut declaration: &str) -> Result<(), &'static str> {
        let element = take_token(&mut declaration).ok_or(MALFORMED)?;
        let list = self.by_element.entry(element.to_owned()).or_default();
        while let Some(name) = take_token(&mut declaration) {
            let mut next_token = || take_token(&mut declaration).ok_or(MALFORMED);
            let attribute_type = next_token()?;
            if attribute_type == "NOTATION" {
                let _enumeration = next_token()?;
            }
            let quoted_default = match next_token()? {
                "#REQUIRED" | "#IMPLIED" => None,
                "#FIXED" => Some(next_token()?),
                quoted => Some(quoted),
            };
            // The first declaration of an attribute wins.
            if list.is_tokenized.contains_key(name) {
                continue;
            }
            let is_tokenized = attribute_type != "CDATA";
            list.is_tokenized.insert(name.to_owned(), is_tokenized);
            let Some(quoted) = quoted_default else { continue };
            if !quoted.starts_with(['"', '\'']) {
                return Err(MALFORMED);
            }
            let raw = &quoted[1..quoted.len() - 1];
            let raw = if is_tokenized { normalized(raw) } else { raw.to_owned() };
            list.default_bytes += name.len() + raw.len();
            if list.default_bytes > MOST_DEFAULT_BYTES {
                return Err(TOO_LARGE);
            }
            list.defaults.push(DefaultAttribute { name: name.to_owned(), raw });
        }
        Ok(())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_element.is_empty()
    }

    /// Whether any attribute of any element is tokenized.
    pub fn has_tokenized(&self) -> bool {
        let mut flags = self.by_element.values().flat_map(|list| list.is_tokenized.values());
        flags.any(|&is_tokenized| is_tokenized)
    }

    pub fn is_tokenized(&self, element: &str, attribute: &str) -> bool {
        let list = self.by_element.get(element);
        list.is_some_and(|list| list.is_tokenized.get(attribute) == Some(&true))
    }

    pub fn defaults(&self, element: &str) -> &[DefaultAttribute] {
        self.by_element.get(element).map_or(&[], |list| &list.defaults)
    }
}
