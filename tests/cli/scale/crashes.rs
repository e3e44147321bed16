//! Runs that are killed, starved of disk or handed damaged segments, and their reruns.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::sandbox::*;

const JOB: &str =
    "statix infer dump.nt --memory 16M --work w -o out.tsv -o out.cnl -o out.ttl -o out.json";

fn results(sandbox: &Sandbox) -> [String; 4] {
    ["out.tsv", "out.cnl", "out.ttl", "out.json"].map(|name| sandbox.text(name))
}

fn start_over(sandbox: &Sandbox) {
    fs::remove_dir_all(sandbox.path("w")).unwrap();
    ["out.tsv", "out.cnl", "out.ttl", "out.json"]
        .iter()
        .for_each(|name| fs::remove_file(sandbox.path(name)).unwrap());
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    assert!(
        (0..60_000).any(|_| condition() || {
            std::thread::sleep(Duration::from_millis(1));
            false
        }),
        "it never happened"
    );
}

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    sandbox
        .command(line)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_run_killed_in_any_stage_resumes_to_the_same_bytes() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 400000 --optional 7 --shuffled"));
    sandbox.ok(JOB);
    let clean = results(&sandbox);
    let runs = || {
        sandbox
            .list("w")
            .into_iter()
            .filter(|name| name.starts_with("statix-run-") && name.ends_with(".seg"))
            .collect::<Vec<_>>()
    };
    for stage in ["read", "ingest", "join", "matrix", "cluster", "select", "write"] {
        start_over(&sandbox);
        // The pipe is never read, so the run cannot end before it is killed.
        let mut child = spawn(&sandbox, &format!("{JOB} -o -"));
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(log.any(|line| line.unwrap().ends_with(&format!("] {stage}"))), "{stage}");
        wait_until(|| {
            !runs().is_empty()
                && (stage != "write"
                    || sandbox.list(".").iter().any(|name| name.ends_with(".part")))
        });
        child.kill().unwrap();
        child.wait().unwrap();
        let finished = runs();
        assert!(!sandbox.path("out.tsv").exists());
        sandbox.ok(JOB);
        assert!(results(&sandbox) == clean, "{stage}");
        assert!(
            finished.iter().all(|run| runs().contains(run)),
            "{stage}: a finished run was read again"
        );
        assert_eq!(
            sandbox.list("."),
            ["dump.nt", "out.cnl", "out.json", "out.tsv", "out.ttl", "tmp", "w"],
            "{stage}"
        );
    }
}

#[test]
fn failed_writes_end_cleanly_and_the_rerun_gives_the_same_bytes() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 60000"));
    sandbox.ok(JOB);
    let (clean, mut failures) = (results(&sandbox), Vec::new());
    for (blocks, grouped) in [
        (0, false),
        (1, false),
        (200, false),
        (400, false),
        (700, false),
        (100, true),
        (1200, true),
    ] {
        start_over(&sandbox);
        fs::create_dir(sandbox.path("w")).unwrap();
        if grouped {
            sandbox.ok("statix infer dump.nt --work w");
        }
        failures.push(sandbox.fails(
            &format!("ulimit -f {blocks}; {JOB}"),
            1,
            &["cannot write", "free some space"],
        ));
        sandbox.ok(JOB);
        assert!(results(&sandbox) == clean, "{blocks}");
    }
    assert!(failures.iter().any(|text| text.contains("w/statix-run")), "{failures:?}");
    sandbox.put("wide.nt", crate::support::shapes::wide(4000));
    sandbox.fails("ulimit -f 6000; statix complete wide.nt -o out.tsv", 1, &["out.tsv"]);
    assert!(results(&sandbox) == clean);
    sandbox.fails("statix infer dump.nt -o - >/dev/full", 1, &["free some space"]);
}

#[test]
fn each_kind_of_damaged_segment_is_rebuilt() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 20000"));
    sandbox.ok(JOB);
    let clean = results(&sandbox);
    // Each with the steps after which it is there, if the whole job deletes it.
    let kinds = [
        ("inputs", ""),
        ("spill", "prepare merge"),
        ("run", ""),
        ("catalog", ""),
        ("group", ""),
        ("links-sent", "prepare merge group"),
        ("links-back", "prepare merge group resolve"),
        ("links-in", ""),
        ("links-out", ""),
        ("profiles", ""),
        ("types", ""),
    ];
    for (kind, steps) in kinds {
        for damage in 0..4 {
            if !steps.is_empty() {
                start_over(&sandbox);
                steps.split(' ').for_each(|step| drop(sandbox.ok(&format!("{JOB} --step {step}"))));
            }
            let name = sandbox
                .list("w")
                .into_iter()
                .find(|name| name.starts_with(&format!("statix-{kind}")))
                .unwrap();
            let path = sandbox.path(&format!("w/{name}"));
            let mut bytes = fs::read(&path).unwrap();
            let len = bytes.len();
            match damage {
                0 => bytes[9] ^= 1,
                1 => bytes[16..len / 2].iter_mut().step_by(7).for_each(|byte| *byte ^= 4),
                2 => bytes.truncate(len - 1),
                _ => bytes.clear(),
            }
            fs::write(&path, &bytes).unwrap();
            sandbox.ok(JOB);
            let mended = fs::read(&path).ok() != Some(bytes);
            assert!(results(&sandbox) == clean && mended, "{kind} {damage}");
        }
    }
}

#[test]
fn the_ingest_is_reused_until_the_input_or_its_options_change() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("w/statix-notes.txt", "mine");
    let reads = |line: &str| {
        sandbox.ok(&format!("statix {line} dump.nt --work w --stats stats.json"));
        sandbox.json("stats.json")["stages"][0]["name"] == "read"
    };
    assert_eq!(
        [
            "infer",
            "infer -o a.nt",
            "infer --method paper",
            "complete",
            "infer --strict",
            "infer --strict"
        ]
        .map(reads),
        [true, false, false, false, true, false]
    );
    sandbox.put("dump.nt", people_and_cities().replace("mayor", "ruler"));
    assert!(reads("infer --strict") && reads("infer --strict --type-predicate http://e.org/name"));
    assert_eq!(sandbox.text("w/statix-notes.txt"), "mine");
}

#[test]
fn a_signal_removes_what_is_temporary_and_frees_the_directory() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    for (flags, folder) in [("", "tmp"), ("--work w", "w")] {
        let mut child = spawn(&sandbox, &format!("statix infer - -o out.tsv {flags}"));
        child.stdin.as_mut().unwrap().write_all(generated("--triples 20000").as_bytes()).unwrap();
        assert!(!sandbox.list(folder).is_empty());
        if folder == "w" {
            sandbox.fails("statix infer dump.nt --work w", 1, &["in use by process"]);
        }
        // Waiting would close the pipe, and let the job end by itself.
        let _input = child.stdin.take();
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        assert!(
            sandbox.list("tmp").is_empty()
                && !sandbox.path("w/statix.lock").exists()
                && !sandbox.path("out.tsv").exists()
        );
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 40000"));
    let mut child = spawn(&sandbox, "statix infer dump.nt -q -o - -o out.cnl");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && sandbox.path("out.cnl").exists());
    assert!(!String::from_utf8_lossy(&output.stderr).contains("pipe"));
}

#[test]
fn a_work_directory_in_memory_gets_a_warning() {
    let work = tempfile::tempdir_in("/dev/shm").unwrap();
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let output = sandbox
        .command(&format!("statix infer dump.nt -q --work {}", work.path().display()))
        .output()
        .unwrap();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains("RAM-backed")
    );
}

#[test]
fn an_input_that_shrinks_while_it_is_read_is_an_error() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 400000"));
    let mut child = spawn(&sandbox, "statix infer dump.nt --strict --threads 1 -o out.tsv");
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.ends_with("] read")));
    fs::File::options().write(true).open(sandbox.path("dump.nt")).unwrap().set_len(0).unwrap();
    assert!(log.any(|line| line.contains("dump.nt: it changed while it was read")));
    assert!(child.wait().unwrap().code() == Some(1) && !sandbox.path("out.tsv").exists());
}

/// Fails one call for unfinished results, as NFS does when a quota is passed.
const FAILING_CALL: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
int CALL(int file) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    int is_result = readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/.statix-");
    int outcome = ((int (*)(int))dlsym(RTLD_NEXT, __func__))(file);
    return is_result ? (errno = EDQUOT, -1) : outcome;
}
"#;

#[test]
#[cfg(target_os = "linux")]
fn an_error_at_sync_or_close_keeps_the_earlier_result() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("failing.c", FAILING_CALL);
    for (call, name) in [("close", "out.tsv"), ("fsync", "out.tsv"), ("close", "out.tsv.gz")] {
        sandbox.put(name, "earlier");
        sandbox.ok(&format!("cc -shared -fPIC -DCALL={call} -o failing.so failing.c -ldl"));
        let job = format!("export LD_PRELOAD=./failing.so; statix infer dump.nt -o {name}");
        sandbox.fails(&job, 1, &["cannot write", name, "quota"]);
        assert_eq!(sandbox.text(name), "earlier");
    }
}
