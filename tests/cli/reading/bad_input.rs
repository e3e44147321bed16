//! Input that is broken, beyond a limit or not RDF at all: what is skipped, what ends the job, and
//! what the messages say.

use serde_json::{Value, json};

use super::samples::{JSON_LD, N_TRIPLES, XML, json_ld_with_context};
use crate::support::{Sandbox, array, generated, gzip, people_and_cities, tar, things};

/// Checks that a file with this text ends a job with `cause`, though a good file lies beside it.
#[track_caller]
fn assert_ends_the_job(text: &str, cause: &str) {
    let sandbox = Sandbox::with("in/dump.nt", text);
    sandbox.put("in/good.nt", N_TRIPLES);
    sandbox.fails("statix infer in --memory 16M -o out.tsv", &[cause]);
}

#[test]
fn what_is_not_rdf_ends_the_job_with_its_cause() {
    assert_ends_the_job("<html><head><title>404</title></head></html>", "an HTML page");
    let xml_error = "<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code></Error>";
    assert_ends_the_job(xml_error, "XML that is not RDF");
    assert_ends_the_job("{\"error\": \"not found\"}", "not JSON-LD");
    assert_ends_the_job("Not Found\n", "mostly unreadable");
    assert_ends_the_job(&(N_TRIPLES.to_owned() + &"id,name\n".repeat(50)), "mostly unreadable");

    let sandbox = Sandbox::with("in/notes.txt", "No data here.\n");
    sandbox.fails("statix infer in", &["notes.txt", "no other file"]);
}

#[test]
fn a_broken_document_ends_the_job_with_its_cause() {
    assert_ends_the_job(&XML.replace("</rdf:RDF>", ""), "truncated");
    assert_ends_the_job(&XML.replace("</r>", "</s>"), "dump.nt:6:");
    assert_ends_the_job(&JSON_LD[..60], "truncated");
}

#[test]
fn a_reference_to_another_document_ends_the_job_with_its_cause() {
    let external_entity = XML.replace("<!ENTITY e", "<!ENTITY x SYSTEM \"other.txt\"><!ENTITY e");
    assert_ends_the_job(&external_entity, "external entity");
    let remote_context = r#"{"@context": "http://example.invalid/context", "@id": "a"}"#;
    assert_ends_the_job(remote_context, "remote context");
}

#[test]
fn input_beyond_a_limit_ends_the_job_with_its_cause() {
    // Each entity is ten times as long as the one before it.
    let entities: String = (1..9)
        .map(|n| format!("<!ENTITY a{n} \"{}\">", format!("&a{};", n - 1).repeat(10)))
        .collect();
    let declarations = format!("<!ENTITY a0 \"x\">{entities}<!ENTITY e");
    assert_ends_the_job(&XML.replace("<!ENTITY e", &declarations), "entities expand");

    let nested = |open: &str, close: &str, depth| open.repeat(depth) + "1" + &close.repeat(depth);
    let arrays = nested("[", "]", 300);
    assert_ends_the_job(&format!("{{\"@id\": \"a\", \"a:p\": {arrays}}}"), "limit of 256");
    let blank_nodes = nested("[ <p> ", "]", 10_001);
    assert_ends_the_job(&format!("{N_TRIPLES}<a> <b> {blank_nodes} ."), "dump.nt:4: brackets nest");
    let triple_terms = nested("<<( <a:> <a:> ", ")>>", 200);
    assert_ends_the_job(&format!("{N_TRIPLES}<a:> <a:> {triple_terms} ."), "limit of 128");

    let long_statement = format!("{N_TRIPLES}<a:> <a:> \"{}\" .", "x".repeat(6 << 20));
    assert_ends_the_job(&long_statement, "dump.nt:4: a statement is longer");
    let many_predicates: String = (0..30_000).map(|n| format!("<a:> <a:{n}> <a:> .\n")).collect();
    assert_ends_the_job(&many_predicates, "distinct predicates");
}

#[test]
fn a_skipped_line_is_reported_and_leaves_no_trace() {
    let text = generated("--triples 9000");
    let mut lines: Vec<&str> = text.lines().collect();
    // This statement lacks its final dot.
    lines.insert(7000, "<http://e.org/ghost> <http://e.org/haunts> <http://e.org/nobody>");
    let sandbox = Sandbox::with("clean.nt", &text);
    sandbox.put("dirty.nt", lines.join("\n"));
    sandbox.put("dirty.nt.gz", gzip(lines.join("\r\n")));
    let expected = sandbox.ok("statix infer clean.nt -o - --to json");
    for name in ["dirty.nt", "dirty.nt.gz"] {
        let job = format!("statix infer {name}");
        let outcome = sandbox.run(&format!("{job} -o - --to json --stats stats.json"));
        assert!(outcome.stdout == expected, "{}", outcome.stderr);
        assert!(outcome.stderr.contains(&format!("{name}:7001: skipped")), "{}", outcome.stderr);
        assert_eq!(sandbox.json("stats.json")["skipped"], 1);
        sandbox.fails(&format!("{job} --strict -o out.tsv"), &[&format!("{name}:7001: ")]);
    }
}

#[test]
fn a_message_names_flags_and_quotes_the_input_as_it_is() {
    // The line looks like the library's names for options, which the command shows as flags.
    let bad_line = "<a:s> the option `top_level` and the outputs' paths .";
    let sandbox = Sandbox::with("dump.nt", format!("{}{bad_line}\n", people_and_cities()));
    assert!(sandbox.run("statix infer dump.nt -q").stderr.contains(bad_line));
    sandbox.fails("statix infer dump.nt --strict", &[bad_line, "leave out --strict"]);
    sandbox.fails("statix infer 'the method `x`'", &["the method `x`"]);
    let message = "--jaccard and --resolution need --method paper";
    sandbox.refuses("statix infer dump.nt --jaccard", &[message]);
}

/// A folder `in` with two good files of three statements each, and four that cannot be read whole.
fn folder_with_failing_files() -> Sandbox {
    let good = things("a", 3, "", "p");
    let sandbox = Sandbox::with("in/a.nt", &good);

    let packed = gzip(things("b", 40_000, "", "q"));
    sandbox.put("in/b.nt.gz", &packed[..packed.len() / 2]);

    let broken_xml = include_str!("../../data/cases/boats/xml/xml-bare-attributes.rdf")
        .replace("2</ex:name>", "2</ex:\u{1}>");
    let archive = tar(&[
        ("page.ttl", b"<html><body>Gone</body></html>"),
        ("x.rdf", broken_xml.as_bytes()),
        ("y.nt", good.as_bytes()),
    ]);
    sandbox.put("in/c.tar", archive);

    sandbox.put("in/d.jsonld", json_ld_with_context("http://example.invalid/"));
    sandbox
}

#[test]
fn keep_going_lists_each_failed_file_with_what_was_kept() {
    let sandbox = folder_with_failing_files();
    let job = "statix infer in --work w -o out.html --stats stats.json";
    assert!(sandbox.run(job).stderr.contains("--keep-going"));

    let log = sandbox.run(&format!("{job} --keep-going")).stderr;
    let stats = sandbox.json("stats.json");
    let failures = array(&stats["failed_files"]);
    let kept_of_truncated = failures[0]["triples_kept"].as_u64().unwrap();
    let kept_by_file: Value =
        failures.iter().map(|failure| json!([failure["file"], failure["triples_kept"]])).collect();
    let expected = json!([
        ["in/b.nt.gz", kept_of_truncated],
        ["in/c.tar/page.ttl", 0],
        ["in/c.tar/x.rdf", 5],
        ["in/d.jsonld", 0]
    ]);
    assert_eq!(kept_by_file, expected);
    assert!(kept_of_truncated > 9000, "{stats}");
    assert_eq!(stats["triples"], kept_of_truncated + 3 + 5 + 3, "{stats}");
    assert_eq!(stats["failed"], 4, "{stats}");
    assert!(log.contains("x.rdf: not read whole, 5 statements kept: line 5:"), "{log}");
    assert!(!log.contains('\u{1}'), "{log}");
    assert!(sandbox.text("out.html").contains("c.tar/page.ttl"));

    // A job without the flag must not reuse the incomplete reading in the work directory.
    assert_eq!(sandbox.run(job).status, Some(1));
    sandbox.fails("statix infer in/d.jsonld --keep-going", &["remote context"]);
}
