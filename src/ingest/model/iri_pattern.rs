//! The *pattern* of an IRI: its folders, with a `*` for each folder that has a digit.
//!
//! `http://example.org/person/12/name` has the pattern `http://example.org/person/*/`. Things of
//! one kind often share a pattern, so ingest records it as a value of each subject.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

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
    // The position after the last digit of the earlier chunks.
    let mut after_earlier_digit = 0;
    for (chunk_start, chunk) in (0..).step_by(CHUNK_BYTES).zip(bytes.chunks(CHUNK_BYTES)) {
        let ByteClasses { digits, mut separators } = ByteClasses::of(chunk);
        let after_last_of = |digits: u64| match digits.checked_ilog2() {
            Some(last) => chunk_start + last as usize + 1,
            None => after_earlier_digit,
        };
        while separators != 0 {
            let offset = separators.trailing_zeros();
            separators &= separators - 1;
            let separator = chunk_start + offset as usize;
            let has_digit = after_last_of(digits & !(u64::MAX << offset)) > folder_start;
            if has_digit && !bytes[..folder_start].ends_with(b"://") {
                pattern.push_str(&folders[copied_up_to..folder_start]);
                pattern.push('*');
                copied_up_to = separator;
            }
            folder_start = separator + 1;
        }
        after_earlier_digit = after_last_of(digits);
    }
    pattern.push_str(&folders[copied_up_to..]);
}

const CHUNK_BYTES: usize = 64;

/// A bit for each byte of a chunk. A loop over the bytes took a twentieth of a whole job on a graph
/// whose folders are UUIDs.
struct ByteClasses {
    digits: u64,
    separators: u64,
}

impl ByteClasses {
    #[inline]
    fn of(chunk: &[u8]) -> Self {
        let mut padded = [0; CHUNK_BYTES];
        padded[..chunk.len()].copy_from_slice(chunk);
        dispatch!(Level::new(), simd => {
            let bytes = u8x64::from_slice(simd, &padded);
            let separators = bytes.simd_eq(b'/') | bytes.simd_eq(b'#') | bytes.simd_eq(b':');
            Self { digits: (bytes - b'0').simd_le(9).to_bitmask(), separators: separators.to_bitmask() }
        })
    }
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

    #[test]
    fn agrees_with_masking_folder_by_folder() {
        let mut random = fastrand::Rng::with_seed(1);
        let long_word = "w".repeat(40);
        let pieces = ["/", "#", ":", "://", "0", "9", "é", "a", &long_word];
        for _ in 0..5000 {
            let iri: String = (0..random.usize(..25)).map(|_| pieces[random.usize(..9)]).collect();
            let mut expected = String::new();
            for folder in folders(&iri).split_inclusive(['/', '#', ':']) {
                let (name, separator) = folder.split_at(folder.len() - 1);
                let is_masked = name.contains(['0', '9']) && !expected.ends_with("://");
                expected.extend([if is_masked { "*" } else { name }, separator]);
            }
            let mut pattern = String::new();
            mask(folders(&iri), &mut pattern);
            assert_eq!(pattern, expected, "{iri}");
        }
    }
}
