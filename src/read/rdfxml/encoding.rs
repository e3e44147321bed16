//! Finds the character encoding that an XML document declares, as in
//! `<?xml version="1.0" encoding="ISO-8859-1"?>`. The name of an encoding is its *label*.

use encoding_rs::Encoding;
use memchr::memmem;

/// Labels in use that the Encoding Standard lacks, without their separators.
const ALIASES: [(&str, &Encoding); 14] = [
    ("cp874", encoding_rs::WINDOWS_874),
    ("cp932", encoding_rs::SHIFT_JIS),
    ("cp936", encoding_rs::GBK),
    ("cp949", encoding_rs::EUC_KR),
    ("cp950", encoding_rs::BIG5),
    ("euccn", encoding_rs::GBK),
    ("eucjp", encoding_rs::EUC_JP),
    ("euckr", encoding_rs::EUC_KR),
    ("latin7", encoding_rs::ISO_8859_13),
    ("latin8", encoding_rs::ISO_8859_14),
    ("latin9", encoding_rs::ISO_8859_15),
    ("latin10", encoding_rs::ISO_8859_16),
    ("maccyrillic", encoding_rs::X_MAC_CYRILLIC),
    ("macroman", encoding_rs::MACINTOSH),
];

fn declared_label(head: &[u8]) -> Option<&[u8]> {
    let declaration = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    // `<?xml-stylesheet` is no declaration.
    if !declaration.first()?.is_ascii_whitespace() {
        return None;
    }
    let declaration = &declaration[..memmem::find(declaration, b"?>")?];
    declaration[memmem::find(declaration, b"encoding")?..]
        .split(|byte| b"\"'".contains(byte))
        .nth(1)
        .filter(|label| !label.is_empty())
}

/// Writers spell labels as their platform does, such as `ISO8859_1` or `latin-1`.
fn for_label(label: &str) -> Option<&'static Encoding> {
    let without_separators = label.replace(['-', '_', ' '], "").to_ascii_lowercase();
    [label, &label.replace('_', "-"), &without_separators]
        .iter()
        .find_map(|spelling| Encoding::for_label_no_replacement(spelling.as_bytes()))
        .or_else(|| {
            ALIASES
                .iter()
                .find(|(alias, _)| *alias == without_separators)
                .map(|&(_, encoding)| encoding)
        })
}

/// The encoding of the document that starts with `head`, or `None` if it is to be read as UTF-8.
pub(in crate::read) fn declared_encoding(head: &[u8]) -> Result<Option<&'static Encoding>, String> {
    let Some(label) = declared_label(head).map(String::from_utf8_lossy) else { return Ok(None) };
    let encoding = for_label(&label).ok_or_else(|| {
        format!(
            "the encoding {label} is not supported; convert the file to UTF-8, as iconv does, \
             and declare that"
        )
    })?;
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    let read_as_utf8 = [encoding_rs::UTF_8, encoding_rs::UTF_16LE, encoding_rs::UTF_16BE];
    Ok((!read_as_utf8.contains(&encoding)).then_some(encoding))
}
