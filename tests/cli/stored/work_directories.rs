//! Work directories in each format that a release has written still open.
//!
//! The fixtures are `tests/data/NAME-vFORMAT`, made from `tests/data/NAME.ttl`. They must never be
//! remade. Format 1 lacks links, values and labels. Format 2 lacks the common values of a predicate
//! that has many values. Format 3 is the current one.

use std::fs;

use crate::support::Sandbox;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");

/// A sandbox with a copy of a stored directory as `w`, and its dump as `dump.ttl`.
fn copy_of_fixture(name: &str, format: u32) -> Sandbox {
    let sandbox = Sandbox::with("dump.ttl", fs::read(format!("{DATA}/{name}.ttl")).unwrap());
    for file in fs::read_dir(format!("{DATA}/{name}-v{format}")).unwrap().flatten() {
        sandbox.put(&format!("w/{}", file.file_name().display()), fs::read(file.path()).unwrap());
    }
    // A directory records the path and the times of its input, which differ for this copy. So it
    // gets a fresh record, with the old format's number and its inverse in the header.
    sandbox.ok("statix infer dump.ttl --work fresh --step prepare");
    let mut inputs = sandbox.bytes("fresh/statix-inputs.seg");
    inputs[8..16].copy_from_slice(&[format.to_le_bytes(), (!format).to_le_bytes()].concat());
    sandbox.put("w/statix-inputs.seg", inputs);
    sandbox
}

/// Checks that `command` gives the same result with the sandbox's stored directory as without it.
/// It must read the input and print `notice` if `reads_again`, and otherwise do neither.
fn assert_rerun(sandbox: &Sandbox, command: &str, notice: &str, reads_again: bool) {
    let outcome = sandbox.run(&format!("statix {command} dump.ttl --work w"));
    let context = format!("{command}, {notice}: {}", outcome.stderr);
    assert!(outcome.stdout == sandbox.ok(&format!("statix {command} dump.ttl")), "{context}");
    assert_eq!(outcome.ran_stage("read"), reads_again, "{context}");
    assert_eq!(outcome.stderr.contains(notice), reads_again, "{context}");
}

#[test]
fn each_format_answers_explain_with_no_input_at_hand() {
    let instance = "http://example.org/library/ines";
    for format in [1, 2, 3] {
        let job = format!("statix explain --work '{DATA}/work-v{format}' {instance}");
        let explanation = Sandbox::new().ok(&job);
        let parts = ["\nWriter  <urn:statix:type:", "13 instances", "library/penName"];
        assert!(parts.iter().all(|part| explanation.contains(part)), "{explanation}");
    }
}

#[test]
fn a_rerun_reads_again_only_for_what_the_format_lacks() {
    let commands = [
        ("infer -o -", true),
        ("infer -o - --no-values", false),
        ("infer -o - --to cnl --method paper", false),
        ("infer -o - --to json", true),
        ("infer -o - --to ttl", true),
        ("complete -o -", true),
    ];
    for format in [1, 2, 3] {
        for (command, needs_links_or_values) in commands {
            let sandbox = copy_of_fixture("work", format);
            let reads_again = format == 1 && needs_links_or_values;
            assert_rerun(&sandbox, command, "has format 1, which lacks", reads_again);
        }
    }
}

#[test]
fn format_2_is_read_again_where_it_has_dropped_values() {
    let commands =
        [("infer -o -", true), ("infer -o - --no-values", false), ("complete -o -", false)];
    for format in [2, 3] {
        for (command, needs_common_values) in commands {
            let sandbox = copy_of_fixture("many-values", format);
            let reads_again = format == 2 && needs_common_values;
            assert_rerun(&sandbox, command, "has format 2, which lacks", reads_again);
        }
    }
}
