//! The library's messages speak of options. Here they get the flags.

const PHRASES: [(&str, &str); 4] = [
    ("the option `similarity`", "--jaccard"),
    ("the option `contexts`, as", "--context"),
    ("the outputs' paths", "-o"),
    ("the statistics list", "--stats lists"),
];
const OPENINGS: [(&str, &str); 3] =
    [("the option `", "--"), ("the method `", "--method "), ("the preset `", "--preset ")];

pub fn with_flags(message: &str) -> String {
    let mut text =
        PHRASES.iter().fold(message.to_owned(), |text, (old, new)| text.replace(old, new));
    for (opening, flag) in OPENINGS {
        while let Some((before, rest)) = text.split_once(opening)
            && let Some((name, after)) = rest.split_once('`')
        {
            text = format!("{before}{flag}{}{after}", name.replace('_', "-"));
        }
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_become_flags() {
        let message =
            "the option `similarity` and the option `min_confidence` need the method `paper`";
        assert_eq!(
            super::with_flags(message),
            "--jaccard and --min-confidence need --method paper"
        );
    }
}
