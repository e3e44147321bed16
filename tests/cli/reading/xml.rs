//! RDF/XML with document types, encodings and the faults that publishers make.
//!
//! A statement is *mended* if it breaks the syntax and is read all the same, because its meaning is
//! plain. `--strict` refuses such a statement.

use crate::support::Sandbox;

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/cases/readers");
const ROOT: &str = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='a:'>";

#[test]
fn each_case_has_its_subject_and_its_counts() {
    // Each case has its file, one of its subjects, its triples, and how many of them are mended.
    let cases = [
        ("default-attribute", "a", 3, 0),
        ("entity-escapes", "?a=1&b=2", 2, 0),
        ("id-in-hindi", "#हिन्दी", 2, 0),
        ("iso-2022-jp", "日本", 2, 0),
        ("parameter-entity", "a", 2, 0),
        ("text-beside-resource", "b5", 18, 6),
        ("two-objects", "p1b", 10, 2),
    ];
    let sandbox = Sandbox::new();
    for (name, subject, triple_count, mended) in cases {
        let job = format!("statix infer {CASES}/xml-{name}.rdf");
        let table = sandbox.ok(&format!("{job} -o - --stats stats.json"));
        let stats = sandbox.json("stats.json");
        assert!(table.contains(&format!("<http://example.org/{subject}>\t")), "{table}");
        assert_eq!(stats["triples"], triple_count, "{name}");
        assert_eq!(stats["mended"], mended, "{name}");
        let strict = sandbox.run(&format!("{job} --strict"));
        assert_eq!(strict.status, Some((mended > 0).into()), "{name}");
    }
}

#[test]
fn a_stated_lang_string_keeps_its_language() {
    let job = format!("statix infer {CASES}/xml-langstring-datatype.rdf -o - --to json");
    let types = Sandbox::new().ok(&job);
    assert!(types.contains("Volume 0") && !types.contains("\"Band 0\"]"), "{types}");
}

#[test]
fn an_encoding_is_decoded_or_refused_by_name() {
    let document = |label: &str| {
        format!("<?xml version='1.0' encoding='{label}'?>{ROOT}<e:T rdf:about='a:Я'/></rdf:RDF>")
    };
    let sandbox = Sandbox::new();
    for (label, encoding) in [
        ("ISO8859_5", encoding_rs::ISO_8859_5),
        ("EUC_JP", encoding_rs::EUC_JP),
        ("cp932", encoding_rs::SHIFT_JIS),
        ("csISO2022JP", encoding_rs::ISO_2022_JP),
        ("UTF-16", encoding_rs::UTF_8),
    ] {
        let text = document(label);
        let (bytes, ..) = encoding.encode(&text);
        sandbox.put("a.rdf", bytes);
        assert!(sandbox.ok("statix infer a.rdf --strict -o -").contains("<a:Я>"), "{label}");
    }
    // A byte order mark overrules the declaration.
    sandbox.put("a.rdf", format!("\u{feff}{}", document("ISO-8859-1")));
    assert!(sandbox.ok("statix infer a.rdf -o -").contains("<a:Я>"));
    for label in ["ISO-2022-KR", "IBM437", "UTF-7"] {
        sandbox.put("a.rdf", document(label));
        sandbox.fails("statix infer a.rdf", &["a.rdf:1:", label, "iconv"]);
    }
    let code_points: Vec<u32> = document("UTF-32").chars().map(u32::from).collect();
    sandbox.put("a.rdf", bytemuck::cast_slice::<u32, u8>(&code_points));
    sandbox.fails("statix infer a.rdf", &["UTF-32"]);
}

#[test]
fn entities_are_neither_loaded_nor_expanded_without_bound() {
    // Each parameter entity is ten times as long as the one before it.
    let tenfold: String = (1..9)
        .map(|n| format!("<!ENTITY % p{n} '{}'>", format!("&#37;p{};", n - 1).repeat(10)))
        .collect();
    let long_entity = format!("<!ENTITY m '{}'>", "<b/>".repeat(4000));
    let long_literal = format!("<e:p rdf:parseType='Literal'>{}</e:p>", "&m;".repeat(300));
    // Each case has the declarations in the DOCTYPE, an element's content, and the error.
    let cases = [
        ("<!ENTITY % p SYSTEM 'other.dtd'> %p;", "", "external entity"),
        ("<!ENTITY % p \"<!ENTITY x SYSTEM 'other.txt'>\"> %p;", "", "external entity"),
        ("<!ENTITY % p '&#37;p;'> %p;", "", "entities expand"),
        (&format!("<!ENTITY % p0 ' '>{tenfold} %p8;"), "", "entities expand"),
        ("<!ENTITY m '<e:p>&m;</e:p>'>", "&m;", "entities expand"),
        (&long_entity, &long_literal, "entities expand"),
        ("<!ENTITY m '<e:p>'>", "<e:q>&m;</e:q>", "&m; holds markup"),
        ("<!ATTLIST e:T e:p CDATA>", "", "ATTLIST"),
    ];
    for (declared, content, cause) in cases {
        let text = format!("<!DOCTYPE rdf:RDF [{declared}]>{ROOT}<e:T>{content}</e:T></rdf:RDF>");
        Sandbox::with("a.rdf", text).fails("statix infer a.rdf", &[cause]);
    }
}
