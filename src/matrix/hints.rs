//! Reads a `--hints` file, in which the user says how much each property counts for similarity.
//!
//! ```text
//! # A weight, then an IRI. The angle brackets are optional, and 0 ignores the property.
//! 0.5 <http://example.org/name>
//! 0   http://example.org/modified
//! ```

use std::fs;
use std::path::Path;

use super::WeightTable;
use crate::error::{Error, Result};
use crate::rdf;

/// Whether a number is allowed as a weight. Its square must stay within the range of an `f32`.
pub(crate) fn is_weight(weight: f64) -> bool {
    weight == 0.0 || (1e-9..=1e9).contains(&weight)
}

/// Reads a file of hints. If a property has several, the last one counts.
pub(crate) fn read(path: &Path) -> Result<WeightTable> {
    let bytes = fs::read(path).map_err(Error::io("read", path))?;
    // Decoding also handles a byte order mark.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let text = text.replace("\r\n", "\n");
    let mut hints = WeightTable::new();
    for (line_number, line) in (1..).zip(text.split(['\n', '\r']).map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let (property, weight) = parse_line(line).ok_or_else(|| Error::Syntax {
            file: path.display().to_string(),
            line: line_number,
            message: "expected a weight and a property, such as `0.5 <http://example.org/name>`"
                .into(),
        })?;
        hints.insert(property.to_owned(), weight);
    }
    Ok(hints)
}

/// The IRI and the weight on a line, if both are valid.
fn parse_line(line: &str) -> Option<(&str, f64)> {
    let (weight, property) = line.split_once([' ', '\t'])?;
    let weight = weight.parse().ok().filter(|&weight| is_weight(weight))?;
    let property = property.trim();
    let in_brackets = property.strip_prefix('<').and_then(|opened| opened.strip_suffix('>'));
    let iri = in_brackets.unwrap_or(property);
    rdf::is_absolute(iri.as_bytes()).then_some((iri, weight))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_is_a_weight_and_an_iri_and_a_fault_has_its_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let hints = |text: &str| fs::write(&file, text).map(|()| read(file.path())).unwrap();
        let expected = [("a:p".to_owned(), 0.5), ("a:q".to_owned(), 0.0)];
        assert_eq!(hints("\u{feff}# note\r\n0.5 <a:p>\r\n\r\n0\ta:q").unwrap(), expected.into());
        for fault in ["-1 <a:p>", "NaN <a:p>", "1 name", "<a:p>"] {
            assert!(
                matches!(hints(&format!("\n{fault}")), Err(Error::Syntax { line: 2, .. })),
                "{fault}"
            );
        }
    }
}
