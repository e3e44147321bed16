//! Shapes with a tolerance, their violations, and shapes that are saved for later data.

use std::collections::BTreeSet;

use crate::support::{Sandbox, array, entry, table_rows, triples};

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");
const YEAR: &str = "^^<http://www.w3.org/2001/XMLSchema#gYear>";

/// 600 people, their cities and some airports. A third of the birthplaces are described nowhere.
fn clean_lines() -> Vec<String> {
    let mut lines = Vec::new();
    for number in 0..600 {
        let birthplace = if number % 3 == 0 { "nowhere" } else { "city" };
        let hand = ["left", "right"][number % 2];
        lines.extend([
            format!("p{number} a Person"),
            format!("p{number} label \"Person {number}\""),
            format!("p{number} born \"{}\"{YEAR}", 1000 + number),
            format!("p{number} hand \"{hand}\""),
            format!("p{number} birthplace {birthplace}{}", number % 50),
            format!("p{number} lives city{}", number % 50),
        ]);
    }
    for number in 0..50 {
        lines.extend([format!("city{number} a City"), format!("city{number} mayor \"m{number}\"")]);
        lines.extend([
            format!("port{number} a Airport"),
            format!("port{number} runway \"r{number}\""),
        ]);
    }
    lines
}

/// The same, with one error of each kind.
fn spoilt_dump() -> String {
    let mut lines = clean_lines();
    let replaced = ["p1 born", "p3 born", "p4 hand", "p5 birthplace", "p6 lives"];
    lines.retain(|line| !replaced.iter().any(|start| line.starts_with(start)));
    lines.extend([
        format!("p2 born \"1999\"{YEAR}"),
        "p3 born \"long ago\"@en".to_owned(),
        "p4 hand \"rihgt\"".to_owned(),
        "p4 hand \"rihgt\"".to_owned(),
        "p5 birthplace port1".to_owned(),
        "p6 lives _:somewhere".to_owned(),
        "p7 shoeSize \"44\"".to_owned(),
    ]);
    triples(lines)
}

/// The instance, property, SHACL parameter and value of each row, without the namespace.
fn violations(table: &str) -> BTreeSet<String> {
    let short = |row: Vec<&str>| {
        let parameter = row[3].split(' ').next().unwrap();
        format!("{} {} {parameter} {}", row[0], row[2], row[4]).replace("http://e.org/", "")
    };
    table_rows(table).map(short).collect()
}

fn planted() -> BTreeSet<String> {
    let rows = [
        "<p1> <born> sh:minCount 0",
        "<p2> <born> sh:maxCount 2",
        "<p3> <born> sh:datatype \"long ago\"@en",
        "<p4> <hand> sh:in \"rihgt\"",
        "<p5> <birthplace> sh:or <port1>",
        "<p6> <lives> sh:class _:somewhere",
        "<p6> <lives> sh:nodeKind _:somewhere",
    ];
    rows.map(String::from).into()
}

#[test]
fn each_planted_error_is_listed_and_nothing_else() {
    let sandbox = Sandbox::with("dump.nt", spoilt_dump());
    for method in ["stated", "auto"] {
        let job = format!("statix infer dump.nt --method {method}");
        let table = sandbox.ok(&format!("{job} --violations -"));
        assert_eq!(violations(&table), planted(), "{method}");
        assert_eq!(
            table,
            sandbox.ok(&format!("{job} --violations - --threads 1 --memory 16M --work {method}"))
        );
        assert_eq!(sandbox.ok(&format!("{job} --violations - --tolerance 0")).lines().count(), 1);
    }
}

#[test]
fn a_shape_leaves_out_rare_properties_and_does_not_judge_small_types() {
    let sandbox = Sandbox::with("dump.nt", spoilt_dump());
    let job = "statix infer dump.nt --method stated";
    sandbox.ok(&format!("{job} --tolerance 0.01 -o s.ttl -o s.json -o s.shex"));
    let shapes = sandbox.text("s.ttl");
    assert!(oxttl::TurtleParser::new().for_slice(&shapes).all(|triple| triple.is_ok()));
    assert!(!shapes.contains("sh:path <http://e.org/shoeSize>"));
    assert!(shapes.contains("sh:MinCountConstraintComponent ; statix:support 599 ]"), "{shapes}");
    assert!(sandbox.text("s.shex").contains("XMLSchema#gYear> {1,1} ;  # born: 599 of 600"));
    let json = sandbox.json("s.json");
    assert!(array(&entry(&json["types"], "name", "Airport")["constraints"]).is_empty());
    let constraints = &entry(&json["types"], "name", "Person")["constraints"];
    let list = entry(constraints, "constraint", "sh:in");
    assert_eq!([&list["support"], &list["broken_by"]], [599, 1]);
    assert_eq!(list["examples"][0]["label"], "Person 4");

    let exact = sandbox.ok(&format!("{job} -o - --to ttl"));
    assert!(exact.contains("sh:path <http://e.org/shoeSize>"));
    assert!(exact == sandbox.ok(&format!("{job} -o - --to ttl --tolerance 0")));
}

/// The clean graph with labels, and things that share nothing but a label and so get no type.
fn labelled_lines() -> Vec<String> {
    let mut lines = clean_lines();
    let others = (0..50).flat_map(|number| [format!("city{number}"), format!("port{number}")]);
    let things = (0..150).map(|number| format!("thing{number}"));
    lines.extend(others.chain(things).map(|name| format!("{name} label \"{name}\"")));
    lines.extend((0..750).map(|number| format!("thing{} quirk{number} \"q\"", number / 5)));
    lines
}

#[test]
fn an_instance_without_a_type_is_checked_against_the_dump_wide_shape() {
    let mut lines = labelled_lines();
    let sandbox = Sandbox::with("old.nt", triples(lines.clone()));
    lines.extend(["thing1 label \"another\"".to_owned(), "stray label nowhere".to_owned()]);
    sandbox.put("new.nt", triples(lines));
    let expected = ["<stray> <label> sh:datatype <nowhere>", "<thing1> <label> sh:maxCount 2"];
    let table = sandbox.ok("statix infer new.nt --violations - -o types.tsv");
    assert!(!sandbox.text("types.tsv").contains("/thing1>"));
    assert_eq!(
        violations(&table.replace("http://www.w3.org/2000/01/rdf-schema#", "")),
        expected.map(String::from).into()
    );
    assert!(table_rows(&table).all(|row| row[1].ends_with("#Resource>")), "{table}");

    sandbox.ok("statix infer old.nt -o types.statix");
    for types in ["types.statix", &format!("{DATA}/dump-wide-v2.statix")] {
        assert_eq!(
            sandbox.ok(&format!("statix assign --types {types} new.nt --violations -")),
            table
        );
    }
    let results =
        statix::Runner::default().infer([statix::Input::slice(&sandbox.text("new.nt"))]).unwrap();
    let classes = results.violations().unwrap().map(|violation| violation.unwrap().class);
    assert_eq!(classes.filter(|class| class.as_str().ends_with("#Resource")).count(), 2);
}

#[test]
fn the_dump_wide_shape_allows_what_is_usual_in_a_small_type() {
    let mut lines = labelled_lines();
    lines.extend((0..12).flat_map(|number| {
        ["label \"one\"", "label \"two\"", "verse \"v\""].map(|rest| format!("song{number} {rest}"))
    }));
    let sandbox = Sandbox::with("dump.nt", triples(lines));
    sandbox.ok("statix infer dump.nt --tolerance 0.02 --fail-on-violations -o shapes.ttl");
    let shapes = sandbox.text("shapes.ttl");
    let (_, dump_wide) = shapes.split_once("<urn:statix:dump-wide:shape>").unwrap();
    assert!(dump_wide.contains("sh:datatype") && !dump_wide.contains("sh:maxCount"), "{dump_wide}");
}

#[test]
fn a_link_that_is_out_of_place_is_shown_beside_the_usual_types() {
    let sandbox = Sandbox::with("dump.nt", spoilt_dump());
    let summary = sandbox.ok("statix infer dump.nt --method stated --violations v.ttl");
    assert!(summary.contains("1  birthplace to Airport, and usually to City"), "{summary}");
    assert!(summary.contains("7 violations in 6 instances"), "{summary}");
    let report = sandbox.text("v.ttl");
    assert!(oxttl::TurtleParser::new().for_slice(&report).all(|triple| triple.is_ok()));
    assert_eq!(report.matches("sh:ValidationResult").count(), 7);
}

#[test]
fn violations_can_fail_the_job_after_its_outputs_are_written() {
    let sandbox = Sandbox::with("dump.nt", spoilt_dump());
    sandbox.put("clean.nt", triples(clean_lines()));
    assert_eq!(sandbox.run("statix infer dump.nt --fail-on-violations -o t.tsv").status, Some(3));
    assert!(sandbox.text("t.tsv").contains("/p599>"));
    sandbox.ok("statix infer clean.nt --fail-on-violations");
    sandbox.refuses("statix infer clean.nt --tolerance 5", &["--tolerance must be a share"]);
}

#[test]
fn saved_shapes_check_later_data() {
    let sandbox = Sandbox::with("new.nt", spoilt_dump());
    sandbox.put("old.nt", triples(clean_lines()));
    // Here the saved values of `hand` are among too many others for ingest to keep them unasked.
    let strays = (0..2000).map(|number| format!("clock{number} hand \"h{number}\""));
    let few =
        clean_lines().into_iter().filter(|line| !line.starts_with('p') || line.starts_with("p10 "));
    sandbox.put("few.nt", triples(strays) + &triples(few.filter(|line| !line.contains("born"))));
    for method in ["stated", "auto"] {
        sandbox.ok(&format!("statix infer old.nt --method {method} -o types.statix"));
        let job = "statix assign --types types.statix";
        assert_eq!(
            violations(&sandbox.ok(&format!("{job} new.nt --violations -"))),
            planted(),
            "{method}"
        );
        sandbox.ok(&format!("{job} old.nt --fail-on-violations"));
        let found = violations(&sandbox.ok(&format!("{job} few.nt --violations -")));
        let of_person: Vec<_> = found.iter().filter(|row| row.starts_with("<p10>")).collect();
        assert_eq!(of_person, ["<p10> <born> sh:minCount 0"], "{method}");
    }
}

#[test]
fn format_2_keeps_its_shapes_and_format_1_says_that_it_has_none() {
    let sandbox = Sandbox::with("dump.nt", spoilt_dump());
    for fixture in ["types-v2", "classes-v2"] {
        let job = format!("statix assign --types {DATA}/{fixture}.statix dump.nt --violations -");
        assert_eq!(violations(&sandbox.ok(&job)), planted(), "{fixture}");
    }
    let job = format!("statix assign --types {DATA}/types-v1.statix dump.nt --violations v.tsv");
    sandbox.refuses(&job, &["no shapes", "format 1"]);
}

#[test]
fn the_library_streams_the_rows_of_the_table() {
    let dump = spoilt_dump();
    let results = statix::Runner::default().infer([statix::Input::slice(&dump)]).unwrap();
    let row = |violation: statix::Result<statix::Violation>| {
        let statix::Violation { instance, property, constraint, value, count, .. } =
            violation.unwrap();
        let offence = value.map_or_else(|| count.unwrap().to_string(), |term| term.to_string());
        format!("{instance}\t\t{property}\t{constraint}\t{offence}\n")
    };
    let rows: String = results.violations().unwrap().map(row).collect();
    assert_eq!(violations(&format!("header\n{rows}")), planted());
}
