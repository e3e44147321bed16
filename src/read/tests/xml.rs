//! RDF/XML against oxrdfxml, in one block and in many.

use super::super::agreement::{Plain, check_xml, plain_triple, read_xml, unlabelled};
use super::read_text;

const GRAMMAR: &str = include_str!("../../../tests/data/grammar.rdf");

fn oracle(text: &str) -> Vec<Plain> {
    let parser = oxrdfxml::RdfXmlParser::new().lenient().with_base_iri("http://base/").unwrap();
    parser.for_slice(text).map(|triple| plain_triple(&triple.unwrap())).collect()
}

#[test]
fn a_document_in_blocks_is_the_document_in_one_piece_however_it_nests() {
    let lines: Vec<&str> = GRAMMAR.lines().collect();
    let (head, nodes) = (lines[..4].join("\n"), &lines[4..lines.len() - 1]);
    let mut random = fastrand::Rng::with_seed(1);
    let layouts = [
        ["", "", "", ""],
        ["<rdf:Bag xml:lang='fr'>", "<rdf:li>", "</rdf:li>", "</rdf:Bag>"],
        [
            "<Fleet><in><Port><boats rdf:parseType='Collection'>",
            "",
            "",
            "</boats></Port></in></Fleet>",
        ],
    ];
    for [open, before, after, close] in layouts {
        let node = |n| {
            format!(
                "{before}{}{after}\n",
                random.choice(nodes).unwrap().replace("said", &format!("s{n}"))
            )
        };
        let text =
            format!("{head}{open}{}{close}</rdf:RDF>", (0..9000).map(node).collect::<String>());
        let (read, whole) = (read_text(&text, false), oracle(&text));
        assert_eq!(
            (read.statements.len(), read.bad_lines, read.lines),
            (whole.len(), vec![], 9003),
            "{open}"
        );
        assert!(
            text.len() > 1 << 20 && unlabelled(&read.statements) == unlabelled(&whole),
            "{open}"
        );
        let (good, _) = text.split_at(text.rfind("</Boat>").unwrap());
        assert_eq!(
            read_text(format!("{good}</Ship>"), false).bad_lines,
            [good.lines().count() as u64]
        );
    }
}

#[test]
fn no_mutation_panics_or_is_read_in_two_ways() {
    assert_eq!(
        read_xml(GRAMMAR.as_bytes(), true).map(|own| unlabelled(&own)),
        Some(unlabelled(&oracle(GRAMMAR)))
    );
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let mut bytes = GRAMMAR.as_bytes().to_vec();
        let at = random.usize(..bytes.len() - 9);
        let piece = ["", "<", ">", "&", "\"", "<!", "/", "é", "<b>", "]]>"][random.usize(..10)];
        bytes.splice(at..at + random.usize(..9), piece.bytes());
        check_xml(&bytes);
    }
}

#[test]
fn text_is_what_xml_says_it_is() {
    let cases = [
        ("<p>a<!-- b -->c<![CDATA[&d]]>\r\ne</p>", "string  ac&d\ne", true),
        ("<p xml:lang=''> </p>", "string   ", true),
        ("<p rdf:parseType='Literal'/>", "XMLLiteral  ", true),
        ("<p parseType='Literal'><b>a</b><br/></p>", "XMLLiteral  <b>a</b><br/>", true),
        ("<p>a <b>c</b></p>", "XMLLiteral  a <b>c</b>", false),
        ("<p>R&D &nbsp;&#xD83D;&#xDEA4;&#xD800;</p>", "string  R&D &nbsp;🚤\u{fffd}", false),
        ("<p xml:lang='en_GB' e:note='n'>a</p>", "langString en-gb a", false),
    ];
    for (property, expected, is_valid) in cases {
        let head = GRAMMAR.split("<!--").next().unwrap();
        let text = format!(
            "{head}<rdf:Description xml:lang='{}'>{property}</rdf:Description></rdf:RDF>",
            if property.contains("''") { "en" } else { "" }
        );
        let found = read_xml(text.as_bytes(), false).unwrap();
        assert!(found.len() == 1 && found[0][2].ends_with(expected), "{found:?}");
        assert_eq!(read_xml(text.as_bytes(), true).is_some(), is_valid, "{property}");
    }
}
