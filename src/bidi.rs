//! Finds and replaces the Unicode control characters of bidirectional text.
//!
//! Labels come from the dump and are shown in reports. Such a character in a label would reorder
//! whatever text is shown after it.

use std::borrow::Cow;

/// Whether a character opens or closes an embedding, an override or an isolate.
pub(crate) fn is_control(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with `replacement(character)` in place of each bidirectional control character.
pub(crate) fn replace(text: &str, replacement: impl Fn(char) -> String) -> Cow<'_, str> {
    if text.is_ascii() || !text.contains(is_control) {
        return text.into();
    }
    let replaced = |character| {
        if is_control(character) { replacement(character) } else { character.to_string() }
    };
    text.chars().map(replaced).collect()
}

/// The text with U+FFFD in place of each bidirectional control character, for display.
pub(crate) fn made_visible(text: &str) -> Cow<'_, str> {
    replace(text, |_| char::REPLACEMENT_CHARACTER.to_string())
}
