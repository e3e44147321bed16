//! RDF/XML: the reader against oxrdfxml, in one block and in many, and its document types.

use super::support::{pick, read_text};
use crate::read::agreement::{Plain, check_xml, plain_triple, read_xml, unlabelled};

/// It has four lines of prolog and root, then one node on each line, and then the end of the root.
const GRAMMAR: &str = include_str!("../../../tests/data/grammar.rdf");

fn oracle(text: &str) -> Vec<Plain> {
    let parser = oxrdfxml::RdfXmlParser::new().lenient().with_base_iri("http://base/").unwrap();
    parser.for_slice(text).map(|triple| plain_triple(&triple.unwrap())).collect()
}

#[test]
fn a_document_in_blocks_is_the_document_in_one_piece_however_it_nests() {
    let lines: Vec<&str> = GRAMMAR.lines().collect();
    let head = lines[..4].join("\n");
    let nodes = &lines[4..lines.len() - 1];
    let mut random = fastrand::Rng::with_seed(1);
    // What stands before all nodes, before each, after each, and after all.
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
        let node = |index| {
            format!(
                "{before}{}{after}\n",
                random.choice(nodes).unwrap().replace("said", &format!("s{index}"))
            )
        };
        let text =
            format!("{head}{open}{}{close}</rdf:RDF>", (0..9000).map(node).collect::<String>());
        let read = read_text(&text, false);
        let whole = oracle(&text);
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
        read_xml(GRAMMAR.as_bytes(), true).map(|statements| unlabelled(&statements)),
        Some(unlabelled(&oracle(GRAMMAR)))
    );
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let mut bytes = GRAMMAR.as_bytes().to_vec();
        let start = random.usize(..bytes.len() - 9);
        let piece = pick(&mut random, &["", "<", ">", "&", "\"", "<!", "/", "é", "<b>", "]]>"]);
        bytes.splice(start..start + random.usize(..9), piece.bytes());
        check_xml(&bytes);
    }
}

#[test]
fn text_is_what_xml_says_it_is() {
    // A property, how its literal ends, and whether a strict reading accepts it.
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
        let statements = read_xml(text.as_bytes(), false).unwrap();
        assert!(
            matches!(&statements[..], [[.., object]] if object.ends_with(expected)),
            "{statements:?}"
        );
        assert_eq!(read_xml(text.as_bytes(), true).is_some(), is_valid, "{property}");
    }
}

fn document(subset: &str, nodes: &str) -> String {
    let root = format!("<rdf:RDF xmlns:rdf='{}' xmlns:e='a:'>", crate::rdf::NAMESPACE);
    format!("<!DOCTYPE rdf:RDF [{subset}]>{root}{nodes}</rdf:RDF>")
}

#[test]
fn a_document_type_means_what_its_declarations_written_out_mean() {
    // The internal subset, a node that uses it, and the same without it.
    let cases = [
        (
            "<!ENTITY lt '&#38;#60;'><!ENTITY amp '&#38;'>\
             <!ENTITY v '&lt;&amp;&#38;#38;&#x41;%20'>",
            "<e:T e:p='&v;'/>",
            "<e:T e:p='&lt;&amp;&amp;A%20'/>",
        ),
        (
            "<!ENTITY हिन्दी 'a&#13;&#10;b&#38;#10;'>",
            "<e:T e:p='&हिन्दी;'><e:q>&हिन्दी;</e:q></e:T>",
            "<e:T e:p='a  b&#10;'><e:q>a&#13;\nb\n</e:q></e:T>",
        ),
        (
            "<!ENTITY % a '&#60;!ENTITY v \"1\">'><!ENTITY % b '&#37;a;'>%b;<!ENTITY v '2'>",
            "<e:T e:p='&v;'/>",
            "<e:T e:p='1'/>",
        ),
        (
            "<!ATTLIST f:T xmlns:f CDATA #FIXED 'b:' e:p (x|y) 'x' \
             e:q CDATA #IMPLIED e:r CDATA 'r'>\
             <!ATTLIST f:T e:p CDATA 'late' e:q CDATA 'late' e:s NOTATION (n) 'n'>",
            "<f:T e:r='given'/>",
            "<f:T xmlns:f='b:' e:p='x' e:r='given' e:s='n'/>",
        ),
        (
            "<!ATTLIST e:T e:p NMTOKENS #REQUIRED e:q CDATA #IMPLIED>",
            "<e:T e:p=' a  b ' e:q=' a  b '/>",
            "<e:T e:p='a b' e:q=' a  b '/>",
        ),
        (
            "<!ATTLIST e:p rdf:parseType CDATA 'Resource' xml:lang CDATA 'en'>",
            "<e:T><e:p><e:q>x</e:q></e:p></e:T>",
            "<e:T><e:p rdf:parseType='Resource'><e:q xml:lang='en'>x</e:q></e:p></e:T>",
        ),
        (
            "<!ENTITY m '\n<rdf:li><e:title/></rdf:li>&n;'><!ENTITY blank ' '>\
             <!ENTITY n '&#60;rdf:li\n>a\n<![CDATA[<&blank;\n]]></rdf:li>'>",
            "<e:T>&m;&blank;<!-- &m; -->&n;</e:T>",
            "<e:T><rdf:li><e:title/></rdf:li><rdf:li>a\n&lt;&amp;blank;\n</rdf:li>\
             <rdf:li>a\n&lt;&amp;blank;\n</rdf:li></e:T>",
        ),
    ];
    for (subset, node, written_out) in cases {
        let expected = read_xml(document("", written_out).as_bytes(), true).unwrap();
        let statements = read_xml(document(subset, node).as_bytes(), true).expect(subset);
        assert_eq!(unlabelled(&statements), unlabelled(&expected), "{subset}");

        // One open property holds them all, so the blocks start within it.
        let many = |node: &str| {
            let members = format!("<rdf:li>{node}</rdf:li>\n").repeat(20_000);
            format!("<rdf:Seq rdf:about='a:s'>{members}</rdf:Seq>")
        };
        let text = document(subset, &many(node));
        let read = read_text(&text, false);
        assert_eq!(read.bad_lines, [0; 0], "{subset}");
        assert_eq!(read.lines + 1, text.lines().count() as u64, "{subset}");
        let expected = read_text(document("", &many(written_out)), false);
        assert!(read.statements == expected.statements, "{subset}");
    }
}

#[test]
fn a_property_keeps_each_of_its_objects_across_blocks() {
    let nodes: String =
        (0..60_000).map(|index| format!("<rdf:Description rdf:about='a:{index}'/>")).collect();
    let text = document("", &format!("<rdf:Description><e:p>{nodes}</e:p></rdf:Description>"));
    let read = read_text(text, false);
    assert_eq!(read.statements.len(), 60_000);
    assert!(read.statements.iter().all(|[_, predicate, _]| predicate == "a:p"));
}
