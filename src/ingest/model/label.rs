//! Chooses one label and one description for a subject that has several.
//!
//! A candidate is stored as a *ranked text*: one byte of rank, and then the text. The rank orders
//! candidates by language and then by predicate. The least ranked text wins, so the choice does not
//! depend on the order of the statements.

/// A rank is the rank of the language times this number, plus the rank of the predicate.
const PREDICATE_RANKS: u8 = 7;
type Predicates = [&'static str; PREDICATE_RANKS as usize];

/// The predicates that name a thing, the best first.
const LABEL_PREDICATES: Predicates = [
    "http://www.w3.org/2004/02/skos/core#prefLabel",
    crate::rdf::LABEL,
    "http://schema.org/name",
    "https://schema.org/name",
    "http://xmlns.com/foaf/0.1/name",
    "http://purl.org/dc/terms/title",
    "http://purl.org/dc/elements/1.1/title",
];
/// The predicates that describe a thing, the best first.
const DESCRIPTION_PREDICATES: Predicates = [
    "http://schema.org/description",
    "https://schema.org/description",
    "http://purl.org/dc/terms/description",
    "http://purl.org/dc/elements/1.1/description",
    "http://www.w3.org/2004/02/skos/core#definition",
    "http://www.w3.org/2000/01/rdf-schema#comment",
    "http://purl.org/dc/terms/abstract",
];
/// A longer label or description is cut to this many bytes.
const LONGEST_TEXT: usize = 200;

/// The ranks of languages, the best first. A *variant* has a further subtag, as `en-GB` has.
#[derive(Clone, Copy)]
enum LanguageRank {
    Wanted,
    VariantOfWanted,
    /// The tag `mul`, which marks a label for all languages.
    Multilingual,
    English,
    VariantOfEnglish,
    Untagged,
    Other,
}

impl LanguageRank {
    #[inline]
    fn of(tag: &str, wanted: &str) -> Self {
        let compare = |language: &str, if_equal: Self, if_variant: Self| {
            let language = language.as_bytes();
            match tag.as_bytes().split_at_checked(language.len()) {
                Some((start, [])) if start.eq_ignore_ascii_case(language) => Some(if_equal),
                Some((start, [b'-', ..])) if start.eq_ignore_ascii_case(language) => {
                    Some(if_variant)
                }
                _ => None,
            }
        };
        compare(wanted, Self::Wanted, Self::VariantOfWanted)
            .or_else(|| compare("mul", Self::Multilingual, Self::Multilingual))
            .or_else(|| compare("en", Self::English, Self::VariantOfEnglish))
            .unwrap_or(if tag.is_empty() { Self::Untagged } else { Self::Other })
    }
}

/// A stored label or description.
#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub text: &'a str,
    /// The [`LanguageRank`] of the text, which is 0 for the wanted language.
    pub distance: u8,
    pub predicate: &'static str,
}

impl<'a> Label<'a> {
    /// Decodes the ranked text of a label. An empty one means that there is no label.
    pub(in crate::ingest) fn decode(ranked: &'a [u8]) -> Option<Self> {
        Self::decode_with(&LABEL_PREDICATES, ranked)
    }

    /// Decodes the ranked text of a description.
    pub(in crate::ingest) fn decode_description(ranked: &'a [u8]) -> Option<Self> {
        Self::decode_with(&DESCRIPTION_PREDICATES, ranked)
    }

    fn decode_with(predicates: &Predicates, ranked: &'a [u8]) -> Option<Self> {
        let (rank, text) = ranked.split_first()?;
        Some(Self {
            text: std::str::from_utf8(text).ok()?,
            distance: rank / PREDICATE_RANKS,
            predicate: predicates[usize::from(rank % PREDICATE_RANKS)],
        })
    }
}

/// The rank of a predicate among those of labels, if it is one of them.
pub(crate) fn rank_of_label_predicate(iri: &str) -> Option<u8> {
    LABEL_PREDICATES.iter().position(|&predicate| predicate == iri).map(|rank| rank as u8)
}

/// The rank of a predicate among those of descriptions, if it is one of them.
pub(crate) fn rank_of_description_predicate(iri: &str) -> Option<u8> {
    DESCRIPTION_PREDICATES.iter().position(|&predicate| predicate == iri).map(|rank| rank as u8)
}

/// The rank of a candidate with the language `tag`, unless that rank is worse than that of the
/// ranked text `best`. Most candidates are thus rejected without a look at their text.
#[inline]
pub(crate) fn rank_unless_worse(
    best: &[u8],
    predicate_rank: u8,
    tag: &str,
    wanted_language: &str,
) -> Option<u8> {
    let rank = LanguageRank::of(tag, wanted_language) as u8 * PREDICATE_RANKS + predicate_rank;
    best.first().is_none_or(|&best_rank| rank <= best_rank).then_some(rank)
}

/// Replaces the ranked text `best` by a candidate, if that is better or `best` is empty.
#[inline]
pub(crate) fn keep_better(best: &mut Vec<u8>, rank: u8, text: &str) {
    let text = text.trim();
    let text = &text.as_bytes()[..text.floor_char_boundary(LONGEST_TEXT)];
    if !text.is_empty() && best.split_first().is_none_or(|best| (&rank, text) < best) {
        best.clear();
        best.push(rank);
        best.extend_from_slice(text);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_language_counts_most_then_the_predicate_then_the_text() {
        let best_first = [
            (1, "z", "DE"),
            (0, "z1", "de-AT"),
            (6, "z3", "mul"),
            (0, "z2", "en"),
            (2, "a", "en"),
            (2, "b", "en"),
            (1, "c", "en-GB"),
            (0, "d", ""),
            (0, "e", "den"),
        ];
        for first in 0..best_first.len() {
            let mut order = best_first[first..].to_vec();
            order.push((0, " ", "de"));
            fastrand::Rng::with_seed(first as u64).shuffle(&mut order);
            let mut best = Vec::new();
            for (predicate, text, tag) in order {
                if let Some(rank) = rank_unless_worse(&best, predicate, tag, "de") {
                    keep_better(&mut best, rank, text);
                }
            }
            let (_, expected, _) = best_first[first];
            assert_eq!(&best[1..], expected.as_bytes());
        }
    }
}
