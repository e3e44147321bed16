//! Cuts a node's label and description into lower-case words, by Unicode's word boundaries. Each
//! word becomes a feature: "J. Smith's River (1905)" gives `smith's` and `river`.
//!
//! In scripts without spaces, such as Chinese or Thai, those boundaries fall between any two
//! characters. Each pair of adjacent characters (a bigram) then counts as a word too.

use unicode_segmentation::UnicodeSegmentation;
use xxhash_rust::xxh3::xxh3_64;

use super::features::{FeatureKey, KeyKind};
use crate::complete::hyperparameters::HYPERPARAMETERS;
use crate::ingest::{Label, NodeTable};

/// Whether a word can say something about a class. One with a digit is a number or an id, and a
/// lone ASCII letter is an initial.
fn is_informative(word: &str) -> bool {
    word.len() > 1 && !word.bytes().any(|byte| byte.is_ascii_digit())
}

/// Visits the first words of `text`. `lower` is a reusable buffer for the text in lower case.
fn for_each_word(text: &str, lower: &mut String, mut visit: impl FnMut(&str)) {
    lower.clear();
    if text.chars().all(|letter| letter.is_ascii() || !letter.is_uppercase()) {
        lower.push_str(text);
        lower.make_ascii_lowercase();
    } else {
        lower.extend(text.chars().flat_map(char::to_lowercase));
    }
    let words = lower.unicode_word_indices().filter(|(_, word)| is_informative(word));
    let mut previous_word = usize::MAX..usize::MAX;
    for (start, word) in words.take(HYPERPARAMETERS.max_words) {
        visit(word);
        // Two words with nothing between them are in a script without spaces.
        if previous_word.end == start {
            visit(&lower[previous_word.start..start + word.len()]);
        }
        previous_word = start..start + word.len();
    }
}

/// Visits each word of an instance's label and description, with the key of the word's feature.
/// A text for which `is_wanted` is false is skipped.
pub(in crate::complete) fn for_each_word_of_node(
    nodes: &NodeTable,
    node: u64,
    is_wanted: impl Fn(&Label<'_>) -> bool,
    scratch: &mut String,
    mut visit: impl FnMut(FeatureKey, &str),
) {
    let texts = [
        (KeyKind::LabelWord, nodes.label(node)),
        (KeyKind::DescriptionWord, nodes.description(node)),
    ];
    for (kind, label) in texts {
        if let Some(label) = label.filter(&is_wanted) {
            for_each_word(label.text, scratch, |word| {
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
        let examples: [(&str, &[&str]); 5] = [
            ("J. Smith's River (1905), Q42", &["smith's", "river"]),
            ("РЕКА в России", &["река", "в", "россии"]),
            ("北京大学", &["北", "京", "北京", "大", "京大", "学", "大学"]),
            ("दिल्ली विश्वविद्यालय", &["दिल्ली", "विश्वविद्यालय"]),
            ("", &[]),
        ];
        for (text, expected) in examples {
            let mut words = Vec::new();
            for_each_word(text, &mut String::new(), |word| words.push(word.to_owned()));
            assert_eq!(words, expected);
        }
    }
}
