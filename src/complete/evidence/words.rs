//! Cuts a label or a description into lower-case words, by Unicode's word boundaries.
//!
//! In scripts without spaces, such as Chinese or Thai, those boundaries fall between any two
//! characters. Each two neighbouring characters are then a word as well.

use unicode_segmentation::UnicodeSegmentation;
use xxhash_rust::xxh3::xxh3_64;

use super::features::{FeatureKey, KeyKind};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::ingest::{Label, NodeTable};

/// A word with a digit is a number or an id, and a lone ASCII letter is an initial.
fn is_telling(word: &str) -> bool {
    word.len() > 1 && !word.bytes().any(|byte| byte.is_ascii_digit())
}

/// Visits the first words of `text`. `lower` is scratch.
fn each_word(text: &str, lower: &mut String, mut visit: impl FnMut(&str)) {
    lower.clear();
    if text.chars().all(|letter| letter.is_ascii() || !letter.is_uppercase()) {
        lower.push_str(text);
        lower.make_ascii_lowercase();
    } else {
        lower.extend(text.chars().flat_map(char::to_lowercase));
    }
    let words = lower.unicode_word_indices().filter(|(_, word)| is_telling(word));
    let mut previous = usize::MAX..usize::MAX;
    for (start, word) in words.take(HYPERPARAMETERS.most_words) {
        visit(word);
        if previous.end == start {
            visit(&lower[previous.start..start + word.len()]);
        }
        previous = start..start + word.len();
    }
}

/// Visits each word of an instance with its key. Texts that are not `wanted` are passed over.
pub(in crate::complete) fn each_word_of_node(
    nodes: &NodeTable,
    node: u64,
    wanted: impl Fn(&Label<'_>) -> bool,
    scratch: &mut String,
    mut visit: impl FnMut(FeatureKey, &str),
) {
    let texts = [
        (KeyKind::LabelWord, nodes.label(node)),
        (KeyKind::DescriptionWord, nodes.description(node)),
    ];
    for (kind, text) in texts {
        if let Some(text) = text.filter(&wanted) {
            each_word(text.text, scratch, |word| {
                visit(FeatureKey::of_hash(kind, xxh3_64(word.as_bytes())), word);
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_found_in_any_script() {
        let cases: [(&str, &[&str]); 5] = [
            ("J. Smith's River (1905), Q42", &["smith's", "river"]),
            ("РЕКА в России", &["река", "в", "россии"]),
            ("北京大学", &["北", "京", "北京", "大", "京大", "学", "大学"]),
            ("दिल्ली विश्वविद्यालय", &["दिल्ली", "विश्वविद्यालय"]),
            ("", &[]),
        ];
        for (text, expected) in cases {
            let mut found = Vec::new();
            each_word(text, &mut String::new(), |word| found.push(word.to_owned()));
            assert_eq!(found, expected);
        }
    }
}
