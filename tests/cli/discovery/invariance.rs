//! Results depend on the graph alone, and not on the order of its lines, repeated lines, threads
//! or memory. The types do not depend on the stated classes either.

use crate::support::{Sandbox, TYPE, generated, line_set};

/// Every third line of `text`, followed by all lines of `shuffled`.
fn with_repeats(text: &str, shuffled: &str) -> String {
    let lines: Vec<&str> = text.lines().step_by(3).chain(shuffled.lines()).collect();
    lines.join("\n")
}

fn assert_memberships_are_invariant(triple_count: usize) {
    let flags = format!("--triples {triple_count} --optional 8 --noise 0.02");
    let sandbox = Sandbox::with("dump.nt", generated(&flags));
    let shuffled = generated(&format!("{flags} --shuffled"));
    sandbox.put("shuffled.nt", &shuffled);
    sandbox.put("repeated.nt", with_repeats(&shuffled, &shuffled));
    // The paper's method is quadratic in the distinct sets of properties, so it ignores some.
    let zero_weight = |n| format!("0 <http://data.example.org/ontology/sharedOption{n}>\n");
    sandbox.put("hints", (0..9).map(zero_weight).collect::<String>());

    // The paper's weights count repeated lines, so that method does not get the file with them.
    let cases =
        [("auto", &["shuffled.nt", "repeated.nt"][..]), ("paper --hints hints", &["shuffled.nt"])];
    for (method, reordered_files) in cases {
        let infer = |arguments: &str| {
            sandbox.ok(&format!("statix infer -o - --method {method} {arguments}"))
        };
        let expected = infer("dump.nt --threads 1");
        assert!(expected == infer("dump.nt --threads 3 --memory 48M"), "{method}");
        assert!(expected == infer("dump.nt --memory 16M"), "{method}");
        for file in reordered_files {
            let table = infer(&format!("{file} --memory 32M"));
            assert!(line_set(&table) == line_set(&expected), "{method} {file}");
        }
    }
}

#[test]
fn order_repeats_threads_and_memory_change_no_membership() {
    assert_memberships_are_invariant(20_000);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_order_repeats_threads_and_memory_change_no_membership() {
    assert_memberships_are_invariant(120_000);
}

fn assert_descriptions_are_invariant(triple_count: usize) {
    let flags = format!("--shape wikidata --triples {triple_count} --typed 0.8");
    let text = generated(&flags);
    let shuffled = generated(&format!("{flags} --shuffled"));
    let original = Sandbox::with("dump.nt", &text);
    let reordered = Sandbox::with("dump.nt", with_repeats(&text, &shuffled));
    for command in ["infer --to json", "infer --to ttl", "complete"] {
        let job = format!("statix {command} dump.nt -o -");
        assert!(line_set(&original.ok(&job)) == line_set(&reordered.ok(&job)), "{command}");
    }
}

#[test]
fn order_and_repeats_change_no_description() {
    assert_descriptions_are_invariant(30_000);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_order_and_repeats_change_no_description() {
    assert_descriptions_are_invariant(100_000);
}

#[test]
fn stated_classes_only_name_the_types() {
    let text = generated("--triples 20000");
    let hide_class = |line: &str| match line.split_once(TYPE) {
        Some((subject, _)) => format!("{subject}{TYPE} <urn:x> .\n"),
        None => format!("{line}\n"),
    };
    let sandbox = Sandbox::with("typed.nt", &text);
    sandbox.put("blind.nt", text.lines().map(hide_class).collect::<String>());
    assert!(sandbox.ok("statix infer typed.nt -o -") == sandbox.ok("statix infer blind.nt -o -"));
}
