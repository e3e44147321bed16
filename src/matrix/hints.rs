//! Reads the weights that the user gives to properties.

use std::fs;
use std::path::Path;

use super::WeightTable;
use crate::error::{Error, Result};

/// Squares of weights must stay within the range of single precision.
pub(crate) fn is_weight(weight: f64) -> bool {
    weight == 0.0 || (1e-9..=1e9).contains(&weight)
}

/// Reads a file of `weight <property>` lines.
pub(crate) fn read(path: &Path) -> Result<WeightTable> {
    let bytes = fs::read(path).map_err(Error::io("read", path))?;
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let mut hints = WeightTable::new();
    for (line, text) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r']).map(str::trim)) {
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let hint = text.split_once([' ', '\t']).and_then(|(weight, property)| {
            let weight = weight.parse().ok().filter(|&weight| is_weight(weight))?;
            let property = property.trim();
            let iri = property
                .strip_prefix('<')
                .and_then(|rest| rest.strip_suffix('>'))
                .unwrap_or(property);
            crate::rdf::is_absolute(iri.as_bytes()).then(|| (iri.to_owned(), weight))
        });
        let (property, weight) = hint.ok_or_else(|| Error::Syntax {
            file: path.display().to_string(),
            line,
            message: "expected a weight and a property, such as `0.5 <http://example.org/name>`"
                .into(),
        })?;
        hints.insert(property, weight);
    }
    Ok(hints)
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
