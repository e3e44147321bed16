//! Checks whether the text of a literal is valid for its XSD datatype: `"12"` is a valid
//! `xsd:integer`, and `"twelve"` is not.
//!
//! The SHACL shapes that statix writes demand a datatype only where the texts were verified. When
//! in doubt a check answers "not verified", which only makes a shape less strict.

/// The *lexical space* of a datatype: the texts that are valid for it.
#[derive(Clone, Copy)]
pub(crate) enum LexicalSpace {
    /// Every text is valid.
    Any,
    /// There is no check for the datatype, so no text is verified.
    Unchecked,
    Boolean,
    Integer {
        least: i64,
        most: i64,
    },
    Decimal,
    Double,
    Year,
    Date,
    DateTime,
}

impl LexicalSpace {
    pub fn of(datatype: &str) -> Self {
        let integer = |least: i64, most: i64| Self::Integer { least, most };
        let Some(name) = datatype.strip_prefix("http://www.w3.org/2001/XMLSchema#") else {
            let is_structured =
                ["#XMLLiteral", "#HTML", "#JSON"].iter().any(|suffix| datatype.ends_with(suffix));
            return if is_structured { Self::Unchecked } else { Self::Any };
        };
        match name {
            "string" | "anyURI" => Self::Any,
            "boolean" => Self::Boolean,
            "integer" | "long" => integer(i64::MIN, i64::MAX),
            "int" => integer(i32::MIN.into(), i32::MAX.into()),
            "short" => integer(i16::MIN.into(), i16::MAX.into()),
            "nonNegativeInteger" | "unsignedLong" => integer(0, i64::MAX),
            "unsignedInt" => integer(0, u32::MAX.into()),
            "positiveInteger" => integer(1, i64::MAX),
            "decimal" => Self::Decimal,
            "double" | "float" => Self::Double,
            "gYear" => Self::Year,
            "date" => Self::Date,
            "dateTime" => Self::DateTime,
            _ => Self::Unchecked,
        }
    }

    /// Whether `text` is known to be valid.
    #[inline(always)]
    pub fn verifies(self, text: &str) -> bool {
        // Most literals are strings, and this spares them the call.
        matches!(self, Self::Any) || self.check(text)
    }

    fn check(self, text: &str) -> bool {
        match self {
            Self::Any => true,
            Self::Unchecked => false,
            Self::Boolean => matches!(text, "true" | "false" | "0" | "1"),
            Self::Integer { least, most } => {
                text.parse().is_ok_and(|value| (least..=most).contains(&value))
            }
            Self::Decimal => is_decimal(text),
            Self::Double => match text.split_once(['e', 'E']) {
                Some((digits, exponent)) => is_decimal(digits) && exponent.parse::<i16>().is_ok(),
                None => is_decimal(text),
            },
            Self::Year => {
                text.len() == 4 && parse_digits(text.as_bytes()).is_some_and(|year| year > 0)
            }
            Self::Date => after_date(text.as_bytes()).is_some_and(is_time_zone),
            Self::DateTime => {
                after_date(text.as_bytes()).and_then(after_time).is_some_and(is_time_zone)
            }
        }
    }
}

/// Whether a text that was not verified may be valid all the same. This tries the rare forms that
/// [`LexicalSpace::verifies`] leaves out for speed, so that they are not reported as errors.
pub(crate) fn may_be_valid(text: &str, datatype: &str) -> bool {
    let space = LexicalSpace::of(datatype);
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    match space {
        // Of these datatypes only the two for language tags have unverified texts, which lack the tag.
        LexicalSpace::Any | LexicalSpace::Boolean | LexicalSpace::Decimal => false,
        LexicalSpace::Unchecked => true,
        LexicalSpace::Integer { least, .. } => {
            let is_unbounded = datatype.ends_with("nteger");
            let is_beyond_64_bits = text.parse::<i64>().is_err()
                && !unsigned.is_empty()
                && unsigned.bytes().all(|byte| byte.is_ascii_digit());
            is_unbounded && is_beyond_64_bits && (least < 0 || !text.starts_with('-'))
                || datatype.ends_with("unsignedLong") && text.parse::<u64>().is_ok()
        }
        LexicalSpace::Double => unsigned == "INF" || text == "NaN",
        LexicalSpace::Year | LexicalSpace::Date | LexicalSpace::DateTime => {
            // A year may be negative, zero or long. A leap year stands in for such a year.
            let from_year = text.strip_prefix('-').unwrap_or(text);
            let digits = from_year.bytes().take_while(u8::is_ascii_digit).count();
            let is_usual_year = digits == 4 && from_year == text && !text.starts_with("0000");
            let year = if is_usual_year { &text[..4] } else { "2000" };
            let after_year = from_year[digits..]
                .replace("T24:00:00", "T00:00:00")
                .replace("+14:00", "Z")
                .replace("-14:00", "Z");
            let is_valid = match space {
                LexicalSpace::Year => is_time_zone(after_year.as_bytes()),
                _ => space.verifies(&format!("{year}{after_year}")),
            };
            digits >= 4 && is_valid
        }
    }
}

/// Whether `text` is digits with an optional sign and at most one point.
fn is_decimal(text: &str) -> bool {
    let text = text.strip_prefix(['+', '-']).unwrap_or(text).as_bytes();
    let digits = text.iter().filter(|byte| byte.is_ascii_digit()).count();
    digits > 0 && (digits == text.len() || digits + 1 == text.len() && text.contains(&b'.'))
}

fn parse_digits(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |sum, &digit| Some(10 * sum + char::from(digit).to_digit(10)?))
}

/// What follows a valid `YYYY-MM-DD` at the start of `text`.
fn after_date(text: &[u8]) -> Option<&[u8]> {
    let (date @ [_, _, _, _, b'-', _, _, b'-', _, _], tail) = text.split_first_chunk()? else {
        return None;
    };
    let year = parse_digits(&date[..4])?;
    let month = parse_digits(&date[5..7])?;
    let day = parse_digits(&date[8..])?;
    let days_in_month = match month {
        2 => 28 + u32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    (year > 0 && (1..=days_in_month).contains(&day)).then_some(tail)
}

/// What follows a valid `Thh:mm:ss`, with an optional fraction, at the start of `text`.
fn after_time(text: &[u8]) -> Option<&[u8]> {
    let (time @ [b'T', _, _, b':', _, _, b':', _, _], tail) = text.split_first_chunk()? else {
        return None;
    };
    let is_valid = parse_digits(&time[1..3])? < 24
        && parse_digits(&time[4..6])? < 60
        && parse_digits(&time[7..])? < 60;
    let fraction_length = match tail {
        [b'.', b'0'..=b'9', ..] => {
            1 + tail[1..].iter().take_while(|byte| byte.is_ascii_digit()).count()
        }
        _ => 0,
    };
    is_valid.then_some(&tail[fraction_length..])
}

/// Whether `text` is empty, `Z`, or an offset such as `+01:00`.
fn is_time_zone(text: &[u8]) -> bool {
    match text {
        [] | [b'Z'] => true,
        [b'+' | b'-', _, _, b':', b'0'..=b'5', b'0'..=b'9'] => {
            parse_digits(&text[1..3]).is_some_and(|hours| hours < 14)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rare_valid_forms_are_told_from_errors() {
        let cases = [
            ("integer", "123456789012345678901234567890", "12.0"),
            ("positiveInteger", "123456789012345678901234567890", "0"),
            ("double", "-INF", "infinity"),
            ("gYear", "-0500", "500"),
            ("date", "-0044-03-15", "1943-00-00"),
            ("date", "12020-02-29", "2023-02-29"),
            ("dateTime", "2020-01-31T24:00:00+14:00", "2020-01-31"),
        ];
        for (name, valid, invalid) in cases {
            let datatype = format!("http://www.w3.org/2001/XMLSchema#{name}");
            assert!(may_be_valid(valid, &datatype) && !may_be_valid(invalid, &datatype), "{name}");
        }
    }

    #[test]
    fn only_valid_texts_are_verified() {
        let cases = [
            ("integer", "-12", "1.0"),
            ("positiveInteger", "+1", "0"),
            ("decimal", ".5", "1.2.3"),
            ("double", "1.5E-3", "1e"),
            ("boolean", "true", "True"),
            ("date", "2024-02-29+01:00", "2023-02-29"),
            ("dateTime", "2020-01-31T23:59:59.5Z", "2020-01-31 23:59:59"),
            ("gYear", "1999", "99"),
        ];
        for (name, good, bad) in cases {
            let lexical = LexicalSpace::of(&format!("http://www.w3.org/2001/XMLSchema#{name}"));
            assert!(
                lexical.verifies(good) && !lexical.verifies(bad) && !lexical.verifies(""),
                "{name}"
            );
        }
    }
}
