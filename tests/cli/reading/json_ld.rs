//! JSON-LD: where its contexts may come from, and how a long document is cut for the threads.

use serde_json::json;

use super::samples::json_ld_with_context;
use crate::support::{Sandbox, gzip, shapes, tar, things, zip};

const CONTEXT: &[u8] = br#"{"@context": {"@vocab": "http://e.org/"}}"#;

#[test]
fn a_context_comes_from_the_input_or_the_flag_and_nowhere_else() {
    let sandbox = Sandbox::with("my context.json", CONTEXT);
    let assert_reads = |arguments: &str| {
        let summary = sandbox.ok(&format!("statix infer {arguments}"));
        assert!(summary.starts_with("1 triple,"), "{arguments}");
    };

    let document = json_ld_with_context("../my%20context.json");
    let members = [("data/a.jsonld", &document[..]), ("my context.json", CONTEXT)];
    for (name, bytes) in members {
        sandbox.put(&format!("in/{name}"), bytes);
    }
    sandbox.put("a.zip", zip(&members));
    sandbox.put("a.tar.gz", gzip(tar(&members)));
    for input in ["in", "a.zip", "a.tar.gz"] {
        assert_reads(input);
    }

    sandbox.put("in/data/a.jsonld", json_ld_with_context("c.json"));
    sandbox.put("in/data/c.json", CONTEXT);
    assert_reads("in --base http://b.org/data/");

    sandbox.put("remote.jsonld", json_ld_with_context("http://example.invalid/c?v=1"));
    assert_reads("remote.jsonld --context 'http://example.invalid/c?v=1=my context.json'");
    sandbox.fails("statix infer remote.jsonld", &["--context http://example.invalid/c?v=1=FILE"]);

    sandbox.ok("ln -s '../../my context.json' in/data/link.json");
    let file_url = format!("file://{}", sandbox.path("my%20context.json").display());
    for outside_address in ["../../my%20context.json", "link.json", &file_url] {
        sandbox.put("in/data/a.jsonld", json_ld_with_context(outside_address));
        sandbox.fails("statix infer in/data/a.jsonld", &["not within the input", "--context"]);
    }
}

#[test]
fn a_work_directory_is_reused_only_while_the_context_is_unchanged() {
    let sandbox = Sandbox::with("a.jsonld", json_ld_with_context("contexts/c.json"));
    sandbox.put("b.nt", things("b", 1, "", "p"));
    let job = "statix infer a.jsonld b.nt --keep-going --work w -o - --to json";
    assert!(!sandbox.ok(job).contains("/name"));
    for vocabulary in ["http://one.org/", "http://two.org/"] {
        sandbox.put("contexts/c.json", json!({"@context": {"@vocab": vocabulary}}).to_string());
        assert!(sandbox.ok(job).contains(&format!("{vocabulary}name")), "{vocabulary}");
        sandbox.put("unrelated.json", vocabulary);
        assert!(sandbox.run(job).stderr.contains("reusing the work"));
    }
    sandbox.remove("contexts/c.json");
    assert!(!sandbox.ok(job).contains("/name"));
}

/// Checks that every layout of `node_count` nodes is longer than `least_bytes` and gives the same
/// result, and that a syntax error far into it is reported with its line.
fn assert_all_layouts_are_cut(node_count: usize, least_bytes: usize) {
    let mut first_result = None;
    for layout in shapes::JSON_LD_LAYOUTS {
        let text = shapes::json_ld(layout, node_count);
        assert!(text.len() > least_bytes, "{layout}");
        let sandbox = Sandbox::with("dump.jsonld", &text);
        let result = sandbox.ok("statix infer dump.jsonld --memory 16M -o - --to json");
        assert!(result.starts_with(&format!("{{\"instances\":{node_count},")), "{layout}");
        assert!(*first_result.get_or_insert(result.clone()) == result, "{layout}");

        let (before_error, _) = text.split_once("\"_:n9000\",").unwrap();
        sandbox.put("dump.jsonld", text.replace("\"_:n9000\",", "\"_:n9000\" oops,"));
        let position = format!("dump.jsonld:{}:", before_error.lines().count());
        sandbox.fails("statix infer dump.jsonld", &[&position]);
    }
}

#[test]
fn all_layouts_of_several_blocks_give_the_same_result() {
    let two_blocks = 2 * (256 << 10);
    assert_all_layouts_are_cut(9500, two_blocks);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_document_is_cut_wherever_its_nodes_are() {
    // This is the limit under `--memory 16M`, so a longer document is read only if it is cut.
    let longest_statement = 4 << 20;
    assert_all_layouts_are_cut(55_000, longest_statement);
}
