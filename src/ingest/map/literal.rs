//! Brings a parsed literal into its canonical form, so that equal literals get the same key (hash).
//!
//! `"caf\u00E9"@FR` becomes `"café"@fr`. Most literals are canonical already, and are not copied.

use crate::ingest::model::object_text::ObjectText;
use crate::read::unescape;

/// After a long text, the buffer shrinks back to this many bytes.
const KEPT_CAPACITY: usize = 2 << 10;

#[derive(Clone, Copy)]
pub(super) struct Literal<'a> {
    pub text: &'a str,
    /// The language tag, or the empty string.
    pub language: &'a str,
    pub datatype: &'a str,
}

impl<'a> Literal<'a> {
    #[inline(always)]
    pub fn object_text(self) -> ObjectText<'a> {
        ObjectText::Literal { text: self.text, language: self.language, datatype: self.datatype }
    }
}

/// The buffers for the literals that must be rewritten.
#[derive(Default)]
pub(super) struct Canonicalizer {
    unescaped: String,
    lowercase_language: String,
}

impl Canonicalizer {
    /// `text` without its escapes. `is_escaped` says whether it has any.
    #[inline(always)]
    pub fn text<'a>(&'a mut self, text: &'a str, is_escaped: bool) -> &'a str {
        if !is_escaped {
            return text;
        }
        unescape(text, &mut self.unescaped);
        &self.unescaped
    }

    /// `literal` without escapes, and with its language in lower case.
    #[inline(always)]
    pub fn literal<'a>(&'a mut self, mut literal: Literal<'a>, is_escaped: bool) -> Literal<'a> {
        if is_escaped {
            unescape(literal.text, &mut self.unescaped);
            literal.text = &self.unescaped;
        }
        if literal.language.bytes().any(|byte| byte.is_ascii_uppercase()) {
            literal.language.clone_into(&mut self.lowercase_language);
            self.lowercase_language.make_ascii_lowercase();
            literal.language = &self.lowercase_language;
        }
        literal
    }

    /// Frees the memory that a long escaped text took.
    #[inline(always)]
    pub fn shrink(&mut self) {
        if self.unescaped.capacity() > KEPT_CAPACITY {
            self.unescaped.clear();
            self.unescaped.shrink_to(KEPT_CAPACITY);
        }
    }
}
