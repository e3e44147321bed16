//! The work directories that earlier releases have stored. Those in `tests/data` hold the demo's
//! dump, or `many-values.ttl` if they have its name, and must never be remade.

use std::fs;

use crate::support::sandbox::*;

const INES: &str = "http://example.org/library/ines";
const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data");

/// A sandbox with the stored directory as `w`, and its dump as `dump.ttl`.
///
/// A directory is tied to the path and the times of its input, so it gets those of this copy.
fn adopted(fixture: &str, format: u32) -> Sandbox {
    let sandbox = Sandbox::with("dump.ttl", fs::read(format!("{DATA}/{fixture}.ttl")).unwrap());
    for file in fs::read_dir(format!("{DATA}/{fixture}-v{format}")).unwrap().flatten() {
        sandbox.put(&format!("w/{}", file.file_name().display()), fs::read(file.path()).unwrap());
    }
    sandbox.ok("statix infer dump.ttl --work fresh --step prepare");
    let mut inputs = fs::read(sandbox.path("fresh/statix-inputs.seg")).unwrap();
    inputs[8..16].copy_from_slice(&[format.to_le_bytes(), (!format).to_le_bytes()].concat());
    sandbox.put("w/statix-inputs.seg", inputs);
    sandbox
}

#[test]
fn each_format_answers_explain_with_no_input_at_hand() {
    for format in [1, 2, 3] {
        let text =
            Sandbox::new().ok(&format!("statix explain --work '{DATA}/work-v{format}' {INES}"));
        let parts = ["\nWriter  <urn:statix:type:", "13 instances", "library/penName"];
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    }
}

#[test]
fn a_rerun_reads_again_only_for_what_the_format_lacks() {
    let jobs = [
        ("infer -o -", true),
        ("infer -o - --no-values", false),
        ("infer -o - --to cnl --method paper", false),
        ("infer -o - --to json", true),
        ("infer -o - --to ttl", true),
        ("complete -o -", true),
    ];
    for format in [1, 2, 3] {
        for (job, needs_more) in jobs {
            let sandbox = adopted("work", format);
            let (outcome, reads) = (
                sandbox.run(&format!("statix {job} dump.ttl --work w")),
                format == 1 && needs_more,
            );
            assert!(outcome.out == sandbox.ok(&format!("statix {job} dump.ttl")), "{format} {job}");
            let said = ["] read", "has format 1, which lacks"].map(|own| outcome.err.contains(own));
            assert_eq!(said, [reads; 2], "{format} {job}: {}", outcome.err);
        }
    }
}

#[test]
fn format_2_is_read_again_where_it_has_dropped_values() {
    let jobs = [("infer -o -", true), ("infer -o - --no-values", false), ("complete -o -", false)];
    for format in [2, 3] {
        for (job, reads_values) in jobs {
            let sandbox = adopted("many-values", format);
            let outcome = sandbox.run(&format!("statix {job} dump.ttl --work w"));
            assert!(outcome.out == sandbox.ok(&format!("statix {job} dump.ttl")), "{format} {job}");
            let said =
                ["] read", "has format 2, which lacks"].map(|words| outcome.err.contains(words));
            assert_eq!(said, [format == 2 && reads_values; 2], "{format} {job}: {}", outcome.err);
        }
    }
}
