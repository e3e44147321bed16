//! Recognises the names of XML 1.0 (fifth edition), and its entity and character references.

fn is_ncname_start(character: char) -> bool {
    matches!(
        character,
        'A'..='Z'
            | '_'
            | 'a'..='z'
            | '\u{c0}'..='\u{d6}'
            | '\u{d8}'..='\u{f6}'
            | '\u{f8}'..='\u{2ff}'
            | '\u{370}'..='\u{37d}'
            | '\u{37f}'..='\u{1fff}'
            | '\u{200c}'..='\u{200d}'
            | '\u{2070}'..='\u{218f}'
            | '\u{2c00}'..='\u{2fef}'
            | '\u{3001}'..='\u{d7ff}'
            | '\u{f900}'..='\u{fdcf}'
            | '\u{fdf0}'..='\u{fffd}'
            | '\u{10000}'..='\u{effff}'
    )
}

fn is_ncname_character(character: char) -> bool {
    is_ncname_start(character)
        || matches!(
            character,
            '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}' | '\u{2040}'
        )
}

/// Whether a text is an NCName, which is a name without a colon.
pub(super) fn is_ncname(name: &str) -> bool {
    name.starts_with(is_ncname_start) && name.chars().all(is_ncname_character)
}

/// The name in the reference that starts `text`, such as `&name;` or `%name;`. The caller has
/// seen the `&` or `%`.
pub(super) fn referenced_name(text: &str) -> Option<&str> {
    let after_sigil = text.get(1..)?;
    let len = after_sigil.find(|character| !is_ncname_character(character) && character != ':')?;
    (len > 0 && after_sigil[len..].starts_with(';')).then_some(&after_sigil[..len])
}

/// A reference such as `&#233;` or `&#xE9;`.
#[derive(Clone, Copy)]
pub(super) struct CharacterReference {
    /// The number, which need not be that of a character.
    pub code: u32,
    /// The length of the reference in the text.
    pub len: usize,
}

/// The character reference that starts `text`.
pub(super) fn character_reference(text: &str) -> Option<CharacterReference> {
    let after_hash = text.strip_prefix("&#")?;
    let (from_digits, radix) =
        after_hash.strip_prefix('x').map_or((after_hash, 10), |hex| (hex, 16));
    let digit_count = from_digits.find(|character: char| !character.is_digit(radix))?;
    let (digits, after_digits) = from_digits.split_at(digit_count);
    let later = after_digits.strip_prefix(';')?;
    let code = u32::from_str_radix(digits, radix).ok()?;
    Some(CharacterReference { code, len: text.len() - later.len() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_reference_has_any_number_of_digits_and_nothing_else() {
        let read =
            |text| character_reference(text).map(|reference| (reference.code, reference.len));
        assert_eq!(read("&#233;;"), Some((233, 6)));
        assert_eq!(read("&#x00000000000000E9;"), Some((233, 20)));
        for text in ["&#+65;", "&#x+41;", "&#;", "&#x;", "&#65", "&#6a;", "&#99999999999;"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
