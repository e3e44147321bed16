//! The heap of every command and output against `--memory`, on the shapes that have broken it.

use std::process::Stdio;
use std::time::Duration;

use crate::support::sandbox::*;
use crate::support::shapes;

/// Runs a command, and returns the most anonymous memory that the kernel saw it hold, in MiB.
fn peak_heap(sandbox: &Sandbox, line: &str) -> u64 {
    let mut command = sandbox.command(&format!("{line} 2>errors"));
    let (mut child, mut peak) = (command.stdout(Stdio::null()).spawn().unwrap(), 0);
    let status = loop {
        let table = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let field = table.lines().find_map(|line| line.strip_prefix("RssAnon:"));
        peak = field.map_or(0, |own| own.trim_end_matches("kB").trim().parse().unwrap()).max(peak);
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    assert!(status.success() && peak > 0, "{line}: {}", sandbox.text("errors"));
    peak >> 10
}

const INFER: &str =
    "infer dump -o a.cnl -o a.tsv.gz -o a.nt.zst -o a.ttl -o a.json -o a.html -o a.statix";
const ASSIGN: &str = "assign --types a.statix dump -o h.tsv -o h.html";
const COMPLETE: &str = "complete dump -o b.tsv -o b.nt.gz -o b.html --objects --suspects c.tsv";
const STATED: &str = "infer dump --method stated -o g.ttl -o g.json -o g.html";
const EVAL: &str = "eval --truth dump a.cnl";
/// These are quadratic in the signatures, so only for shapes with few.
const PAPER: [&str; 2] =
    ["infer dump --method paper -o d.tsv", "compat -o e.cnl -n e.idm -e f.cnl -l f.txt dump"];

/// Budgets are threads and MiB. 64 threads need 1024.
fn holds(dump: String, budgets: &[(u64, u64)], more: &[&str]) {
    let sandbox = Sandbox::with("dump", dump);
    for (threads, memory) in budgets {
        for command in [INFER, ASSIGN, STATED, COMPLETE, EVAL].iter().chain(more) {
            let flags = format!("--threads {threads} --memory {memory}M --work w{threads}");
            let heap = peak_heap(&sandbox, &format!("statix {command} {flags}"));
            assert!(heap <= *memory, "{command} {flags}: {heap} MiB");
        }
    }
}

#[test]
fn many_lines_for_each_instance() {
    holds(shapes::wide(30_000), &[(2, 32), (64, 1024)], &PAPER);
}

#[test]
fn a_long_list() {
    holds(shapes::sequence(50_000), &[(2, 64), (64, 1024)], &[]);
}

#[test]
fn a_million_classes() {
    let line = |n: usize| format!("<a:{n}> {TYPE} <a:C{n}> .\n<a:{n}> <a:p{}> <a:0> .\n", n % 200);
    holds((0..1_000_000).map(line).collect(), &[(64, 1024)], &[]);
}

#[test]
fn a_hub_and_a_huge_subject() {
    holds(shapes::hub(600_000) + &people_and_cities(), &[(2, 32), (64, 1024)], &[]);
}

#[test]
fn the_wikidata_shape() {
    holds(generated("--shape wikidata --triples 500000 --typed 0.8"), &[(2, 32), (64, 1024)], &[]);
}

#[test]
fn json_ld_in_named_and_aliased_graphs() {
    for layout in &shapes::JSON_LD_LAYOUTS[1..3] {
        holds(shapes::json_ld(layout, 60_000), &[(2, 32), (64, 1024)], &[]);
    }
}
