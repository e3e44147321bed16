//! Every command keeps its heap within `--memory`, on the shapes of dump that have broken that.
//!
//! The heap is measured from outside, by polling the process's anonymous resident memory. A dump
//! proves something only if it is large beside the budget, so most of these tests are slow.

use std::process::Stdio;
use std::time::Duration;

use crate::support::{Sandbox, TYPE, array, generated, people_and_cities, shapes};

/// Every command with its outputs. Later commands read files that the first one writes.
const COMMANDS: [&str; 5] = [
    "infer dump -o a.cnl -o a.tsv.gz -o a.nt.zst -o a.ttl -o a.json -o a.html -o a.statix",
    "assign --types a.statix dump -o h.tsv -o h.html",
    "infer dump --method stated -o g.ttl -o g.json -o g.html",
    "complete dump -o b.tsv -o b.nt.gz -o b.html --objects --suspects c.tsv",
    "eval --truth dump a.cnl",
];
/// The paper's method is quadratic in the distinct sets of properties, so it needs a dump with few.
const PAPER_COMMANDS: [&str; 2] =
    ["infer dump --method paper -o d.tsv", "compat -o e.cnl -n e.idm -e f.cnl -l f.txt dump"];

#[derive(Clone, Copy)]
struct Budget {
    threads: u64,
    mebibytes: u64,
}

// A thread needs 16 MiB, so these are the smallest budgets for their threads.
const TWO_THREADS: Budget = Budget { threads: 2, mebibytes: 32 };
const MANY_THREADS: Budget = Budget { threads: 64, mebibytes: 1024 };

/// The anonymous resident memory of a process. It is 0 once the process has ended.
fn anonymous_kibibytes(process_id: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process_id}/status")).unwrap();
    let field = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    field.map_or(0, |size| size.trim_end_matches("kB").trim().parse().unwrap())
}

/// Runs a command, and returns the most anonymous memory that it was seen to hold.
fn peak_heap_mebibytes(sandbox: &Sandbox, line: &str) -> u64 {
    let mut command = sandbox.command(&format!("{line} 2>errors"));
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut peak_kibibytes = 0;
    let status = loop {
        peak_kibibytes = peak_kibibytes.max(anonymous_kibibytes(child.id()));
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };
    assert!(status.success() && peak_kibibytes > 0, "{line}: {}", sandbox.text("errors"));
    peak_kibibytes / 1024
}

/// Runs each command on the dump under each budget, with one work directory for each budget.
fn assert_heap_fits(dump: String, budgets: &[Budget], commands: &[&str]) {
    let sandbox = Sandbox::with("dump", dump);
    for &Budget { threads, mebibytes } in budgets {
        let flags = format!("--threads {threads} --memory {mebibytes}M --work w{threads}");
        for command in commands {
            let heap = peak_heap_mebibytes(&sandbox, &format!("statix {command} {flags}"));
            assert!(heap <= mebibytes, "{command} {flags}: {heap} MiB");
        }
    }
}

fn assert_many_output_lines_fit(budget: Budget) {
    let commands = [&COMMANDS[..], &PAPER_COMMANDS].concat();
    assert_heap_fits(shapes::many_missing_classes(30_000), &[budget], &commands);
}

#[test]
fn many_output_lines_for_each_instance() {
    assert_many_output_lines_fit(TWO_THREADS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_many_output_lines_for_each_instance_on_many_threads() {
    assert_many_output_lines_fit(MANY_THREADS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_long_list() {
    let budgets = [Budget { threads: 2, mebibytes: 64 }, MANY_THREADS];
    assert_heap_fits(shapes::list_among_varied_instances(50_000), &budgets, &COMMANDS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_million_classes() {
    let instance =
        |n: usize| format!("<a:{n}> {TYPE} <a:C{n}> .\n<a:{n}> <a:p{}> <a:0> .\n", n % 200);
    assert_heap_fits((0..1_000_000).map(instance).collect(), &[MANY_THREADS], &COMMANDS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_subject_with_very_many_links_each_way() {
    let dump = shapes::hub(600_000) + &people_and_cities();
    assert_heap_fits(dump, &[TWO_THREADS, MANY_THREADS], &COMMANDS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_the_wikidata_shape() {
    let dump = generated("--shape wikidata --triples 500000 --typed 0.8");
    assert_heap_fits(dump, &[TWO_THREADS, MANY_THREADS], &COMMANDS);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_json_ld_in_named_and_aliased_graphs() {
    for layout in [shapes::JSON_LD_NAMED_GRAPH, shapes::JSON_LD_ALIASED_GRAPH] {
        assert_heap_fits(shapes::json_ld(layout, 60_000), &[TWO_THREADS, MANY_THREADS], &COMMANDS);
    }
}

/// Checks that a job within a Slurm task takes half of the smaller of the task's two memory limits
/// as its budget, and that all its resident memory, mapped files included, stays below that limit.
fn assert_slurm_limit_is_kept(triple_count: usize) {
    let dump = generated(&format!("--shape wikidata --triples {triple_count}"));
    let sandbox = Sandbox::with("dump.nt", dump);
    let variables = "SLURM_MEM_PER_NODE=9000 SLURM_MEM_PER_CPU=48 SLURM_CPUS_PER_TASK=2";
    let limit_bytes = (2 * 48) << 20;
    sandbox.ok(&format!("export {variables}; statix complete dump.nt --stats stats.json"));
    let stats = sandbox.json("stats.json");
    let stages = array(&stats["stages"]);
    let peak = stages.iter().filter_map(|stage| stage["peak_memory_bytes"].as_u64()).max();
    assert!(stats["memory_bytes"] == limit_bytes / 2 && peak < Some(limit_bytes), "{stats}");
}

#[test]
fn a_slurm_task_keeps_to_the_smaller_limit() {
    assert_slurm_limit_is_kept(20_000);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_slurm_task_keeps_to_the_smaller_limit() {
    assert_slurm_limit_is_kept(600_000);
}
