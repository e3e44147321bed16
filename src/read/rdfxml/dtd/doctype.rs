//! Reads the *internal subset* of a document type: the declarations in `<!DOCTYPE name [ ... ]>`.
//!
//! The result has the *general entities*, which the document uses as `&name;`, and the attribute
//! lists. *Parameter entities* are used as `%name;` only within the subset, and are expanded here.
//! The first declaration of a name wins, and nothing external is ever loaded.

use foldhash::HashMap;

use super::attribute_lists::{AttributeLists, DefaultAttribute};
use super::entities::{Entities, MOST_BYTES, MOST_DEPTH, TOO_LARGE, predefined};
use crate::read::rdfxml::markup::{doctype_opening_len, markup_len, qualified_name};
use crate::read::rdfxml::names::{character_reference, referenced_name};
use crate::read::text::mend;

const EXTERNAL: &str =
    "it declares an external entity, and those are never loaded; put its text in the file";
const MALFORMED: &str = "a declaration in the document type is malformed; mend it";

#[derive(Default)]
pub(in crate::read::rdfxml) struct DocumentType {
    pub entities: Entities,
    pub attribute_lists: AttributeLists,
}

impl DocumentType {
    /// `text` is the whole of `<!DOCTYPE ... >`.
    pub fn parse(text: &[u8]) -> Result<Self, &'static str> {
        let subset = mend::decode_leniently(&text[doctype_opening_len(text).ok_or(MALFORMED)?..]);
        let mut declarations = Declarations::default();
        declarations.read(&subset.replace("\r\n", "\n").replace('\r', "\n"), 0)?;
        Ok(Self {
            entities: Entities::new(&declarations.general_entities)?,
            attribute_lists: declarations.attribute_lists,
        })
    }

    /// The default attributes of the element with this start tag.
    pub fn default_attributes(&self, start_tag: &[u8]) -> &[DefaultAttribute] {
        self.attribute_lists.defaults(&String::from_utf8_lossy(qualified_name(start_tag)))
    }
}

/// What has been declared so far.
#[derive(Default)]
struct Declarations {
    /// The replacement text of each general entity.
    general_entities: HashMap<String, String>,
    /// The replacement text of each parameter entity, or `None` for an external one.
    parameter_entities: HashMap<String, Option<String>>,
    attribute_lists: AttributeLists,
    /// The length of what references to parameter entities have expanded to.
    included_bytes: usize,
}

impl Declarations {
    /// Reads the subset, or the text of a parameter entity that is nested `depth` deep in it.
    fn read(&mut self, mut unread: &str, depth: usize) -> Result<(), &'static str> {
        if depth > MOST_DEPTH {
            return Err(TOO_LARGE);
        }
        while let Some(start) = unread.find(['<', '%']) {
            unread = &unread[start..];
            if unread.starts_with('%') {
                if let Some(name) = referenced_name(unread)
                    && let Some(included) = self.include(name)?
                {
                    self.read(&included, depth + 1)?;
                }
                unread = &unread[1..];
                continue;
            }
            let len = markup_len(unread.as_bytes()).ok_or(MALFORMED)?;
            let markup = &unread[..len - ">".len()];
            if let Some(declaration) = markup.strip_prefix("<!ENTITY") {
                self.declare_entity(declaration)?;
            } else if let Some(declaration) = markup.strip_prefix("<!ATTLIST") {
                self.attribute_lists.declare(declaration)?;
            } else if markup.starts_with("<![") {
                // Only an external subset may have conditional sections.
                return Err(MALFORMED);
            }
            unread = &unread[len..];
        }
        Ok(())
    }

    /// The text of a parameter entity, or `None` if it is not declared.
    fn include(&mut self, name: &str) -> Result<Option<String>, &'static str> {
        let Some(declared) = self.parameter_entities.get(name) else { return Ok(None) };
        let text = declared.as_ref().ok_or(EXTERNAL)?;
        self.included_bytes += text.len();
        if self.included_bytes > MOST_BYTES { Err(TOO_LARGE) } else { Ok(Some(text.clone())) }
    }

    /// `declaration` is what stands between `<!ENTITY` and `>`.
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
            // An external entity has `SYSTEM` or `PUBLIC` here.
            _ => None,
        };
        if is_parameter {
            self.parameter_entities.entry(name.to_owned()).or_insert(text);
            return Ok(());
        }
        let text = text.ok_or(EXTERNAL)?;
        if predefined(name).is_none() {
            self.general_entities.entry(name.to_owned()).or_insert(text);
        }
        Ok(())
    }

    /// The quoted value of an entity with its character references and parameter entities expanded.
    /// XML expands those where an entity is declared, and general entities where it is used.
    fn replacement_text(&mut self, mut value: &str) -> Result<String, &'static str> {
        let mut text = String::new();
        while let Some(start) = value.find(['&', '%']) {
            text.push_str(&value[..start]);
            value = &value[start..];
            let len = if let Some(reference) = character_reference(value)
                && let Some(character) = char::from_u32(reference.code)
            {
                text.push(character);
                reference.len
            } else if value.starts_with('%')
                && let Some(name) = referenced_name(value)
                && let Some(included) = self.include(name)?
            {
                text.push_str(&included);
                name.len() + "%;".len()
            } else {
                text.push_str(&value[..1]);
                1
            };
            value = &value[len..];
        }
        Ok(text + value)
    }
}
