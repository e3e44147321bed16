//! Chooses one label for a subject, and one description. A candidate is its rank and then its text, and the least wins,
//! so the order of the statements does not matter.

type Predicates = [&'static str; RANKS as usize];
const RANKS: u8 = 7;

/// The predicates that name a thing, the best first.
const PREDICATES: Predicates = [
    "http://www.w3.org/2004/02/skos/core#prefLabel",
    crate::rdf::LABEL,
    "http://schema.org/name",
    "https://schema.org/name",
    "http://xmlns.com/foaf/0.1/name",
    "http://purl.org/dc/terms/title",
    "http://purl.org/dc/elements/1.1/title",
];
/// Those that describe it.
const DESCRIPTION_PREDICATES: Predicates = [
    "http://schema.org/description",
    "https://schema.org/description",
    "http://purl.org/dc/terms/description",
    "http://purl.org/dc/elements/1.1/description",
    "http://www.w3.org/2004/02/skos/core#definition",
    "http://www.w3.org/2000/01/rdf-schema#comment",
    "http://purl.org/dc/terms/abstract",
];
const LONGEST: usize = 200;

/// A stored label or description.
#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub text: &'a str,
    /// How far its language is from the wanted one.
    pub distance: u8,
    pub predicate: &'static str,
}

impl<'a> Label<'a> {
    pub(in crate::ingest) fn of(ranked: &'a [u8]) -> Option<Self> {
        Self::among(&PREDICATES, ranked)
    }

    pub(in crate::ingest) fn description(ranked: &'a [u8]) -> Option<Self> {
        Self::among(&DESCRIPTION_PREDICATES, ranked)
    }

    fn among(predicates: &Predicates, ranked: &'a [u8]) -> Option<Self> {
        let (rank, text) = ranked.split_first()?;
        Some(Self {
            text: std::str::from_utf8(text).ok()?,
            distance: rank / RANKS,
            predicate: predicates[usize::from(rank % RANKS)],
        })
    }
}

/// Whether a label may be better than `best`, which spares most of them a look at their text.
#[inline]
pub(crate) fn may_win(best: &[u8], predicate: u8, tag: &str, wanted: &str) -> Option<u8> {
    let rank = rank_of_language(tag, wanted) * RANKS + predicate;
    best.first().is_none_or(|&best| rank <= best).then_some(rank)
}

pub(crate) fn rank_of_predicate(iri: &str) -> Option<u8> {
    PREDICATES.iter().position(|&known| known == iri).map(|rank| rank as u8)
}

pub(crate) fn rank_of_description(iri: &str) -> Option<u8> {
    DESCRIPTION_PREDICATES.iter().position(|&known| known == iri).map(|rank| rank as u8)
}

/// The wanted language comes first, then its variants, `mul` (a label for all languages), English,
/// untagged text, and any other.
#[inline]
fn rank_of_language(tag: &str, wanted: &str) -> u8 {
    let likeness = |wanted: &str| match tag.as_bytes().split_at_checked(wanted.len()) {
        Some((start, [])) if start.eq_ignore_ascii_case(wanted.as_bytes()) => Some(0),
        Some((start, [b'-', ..])) if start.eq_ignore_ascii_case(wanted.as_bytes()) => Some(1),
        _ => None,
    };
    likeness(wanted)
        .or_else(|| likeness("mul").map(|_| 2))
        .or_else(|| Some(3 + likeness("en")?))
        .unwrap_or(if tag.is_empty() { 5 } else { 6 })
}

/// Makes `best` the better of itself and this label. It is empty until there is one.
#[inline]
pub(crate) fn offer(best: &mut Vec<u8>, rank: u8, text: &str) {
    let text = text.trim();
    let text = &text.as_bytes()[..text.floor_char_boundary(LONGEST)];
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
                if let Some(rank) = may_win(&best, predicate, tag, "de") {
                    offer(&mut best, rank, text);
                }
            }
            assert_eq!(&best[1..], best_first[first].1.as_bytes());
        }
    }
}
