//! The *pattern* of an IRI: its folders, with a `*` for each folder that has a digit.
//!
//! `http://example.org/person/12/name` has the pattern `http://example.org/person/*/`. Things of
//! one kind often share a pattern, so ingest records it as a value of each subject.

/// The part of an IRI up to and including its last `/`, `#` or `:`.
#[inline]
pub(crate) fn folders(iri: &str) -> &str {
    let last_separator = memchr::memrchr3(b'/', b'#', b':', iri.as_bytes());
    &iri[..last_separator.map_or(0, |index| index + 1)]
}

/// Sets `pattern` to `folders`, with a `*` for each folder that has a digit. The host is kept even
/// if it has a digit.
pub(crate) fn mask(folders: &str, pattern: &mut String) {
    pattern.clear();
    let bytes = folders.as_bytes();
    let mut folder_start = 0;
    let mut copied_up_to = 0;
    let mut has_digit = false;
    for (index, byte) in bytes.iter().enumerate() {
        has_digit |= byte.is_ascii_digit();
        if matches!(byte, b'/' | b'#' | b':') {
            if has_digit && !bytes[..folder_start].ends_with(b"://") {
                pattern.push_str(&folders[copied_up_to..folder_start]);
                pattern.push('*');
                copied_up_to = index;
            }
            folder_start = index + 1;
            has_digit = false;
        }
    }
    pattern.push_str(&folders[copied_up_to..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_keeps_the_folders_without_a_digit() {
        let cases = [
            ("http://w3.org/person/12/name", "http://w3.org/person/*/"),
            ("http://e.org/v2.1/terms#Ada", "http://e.org/*/terms#"),
            ("urn:isbn:978:1", "urn:isbn:*:"),
            ("é", ""),
        ];
        for (iri, expected) in cases {
            let mut pattern = String::new();
            mask(folders(iri), &mut pattern);
            assert_eq!(pattern, expected);
        }
    }
}
