//! The control characters of bidirectional text. In a label they reorder whatever is shown after it.

use std::borrow::Cow;

/// Whether a character opens or closes an embedding, an override or an isolate.
pub(crate) fn is_control(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with something else in place of each control.
pub(crate) fn replace(text: &str, replacement: impl Fn(char) -> String) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_control) {
        return text.into();
    }
    let piece = |character| {
        if is_control(character) { replacement(character) } else { character.to_string() }
    };
    text.chars().map(piece).collect()
}

/// For text that is shown: each control becomes U+FFFD.
pub(crate) fn made_visible(text: &str) -> Cow<'_, str> {
    replace(text, |_| char::REPLACEMENT_CHARACTER.to_string())
}
