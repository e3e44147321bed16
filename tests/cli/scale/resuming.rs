//! After a kill, a full disk or damage to its work directory, a rerun gives the same bytes.
//!
//! Each stage stores its result in the work directory as *segments*, files with checksums that are
//! called `statix-KIND.seg`. A *run* is the segment that one thread made of a part of the input.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::{Sandbox, generated, people_and_cities, shapes};

const JOB: &str =
    "statix infer dump.nt --memory 16M --work w -o out.tsv -o out.cnl -o out.ttl -o out.json";
const OUTPUTS: [&str; 4] = ["out.tsv", "out.cnl", "out.ttl", "out.json"];

fn results(sandbox: &Sandbox) -> [String; 4] {
    OUTPUTS.map(|name| sandbox.text(name))
}

/// Deletes everything that [`JOB`] has written.
fn start_over(sandbox: &Sandbox) {
    fs::remove_dir_all(sandbox.path("w")).unwrap();
    for name in OUTPUTS {
        sandbox.remove(name);
    }
}

fn finished_runs(sandbox: &Sandbox) -> Vec<String> {
    let mut names = sandbox.list("w");
    names.retain(|name| name.starts_with("statix-run-") && name.ends_with(".seg"));
    names
}

#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Starts [`JOB`], and kills it once it has reached `stage` and has stored something.
fn kill_in_stage(sandbox: &Sandbox, stage: &str) {
    // The extra output goes to a pipe that is never read, so the job cannot end by itself.
    let mut command = sandbox.command(&format!("{JOB} -o -"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().ends_with(&format!("] {stage}"))), "{stage}");
    wait_until(|| !finished_runs(sandbox).is_empty());
    if stage == "write" {
        wait_until(|| sandbox.list(".").iter().any(|name| name.ends_with(".part")));
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

fn assert_resumes_after_a_kill_in_any_stage(triple_count: usize) {
    let dump = generated(&format!("--triples {triple_count} --optional 7 --shuffled"));
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.ok(JOB);
    let expected = results(&sandbox);
    for stage in ["read", "ingest", "join", "matrix", "cluster", "select", "write"] {
        start_over(&sandbox);
        kill_in_stage(&sandbox, stage);
        let runs_at_kill = finished_runs(&sandbox);
        assert!(!sandbox.path("out.tsv").exists());

        sandbox.ok(JOB);
        assert!(results(&sandbox) == expected, "{stage}");
        let runs = finished_runs(&sandbox);
        assert!(runs_at_kill.iter().all(|run| runs.contains(run)), "{stage}: a run was read again");
        let files = ["dump.nt", "out.cnl", "out.json", "out.tsv", "out.ttl", "tmp", "w"];
        assert_eq!(sandbox.list("."), files, "{stage}");
    }
}

#[test]
fn a_job_killed_in_any_stage_resumes_to_the_same_bytes() {
    assert_resumes_after_a_kill_in_any_stage(40_000);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_a_job_killed_in_any_stage_resumes_to_the_same_bytes() {
    assert_resumes_after_a_kill_in_any_stage(400_000);
}

/// Lets [`JOB`] fail under each limit on the size of a file, in the blocks of `ulimit -f`, and
/// reruns it. Under `limits_after_reading`, the work directory has the input from an earlier job.
fn assert_recovers_from_failed_writes(limits: &[u32], limits_after_reading: &[u32]) {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 60000"));
    sandbox.ok(JOB);
    let expected = results(&sandbox);
    let fail_and_rerun = |blocks: u32| {
        let limited_job = format!("ulimit -f {blocks}; {JOB}");
        let message = sandbox.fails(&limited_job, &["cannot write", "free some space"]);
        sandbox.ok(JOB);
        assert!(results(&sandbox) == expected, "{blocks}");
        message
    };

    let mut messages = Vec::new();
    for &blocks in limits {
        start_over(&sandbox);
        fs::create_dir(sandbox.path("w")).unwrap();
        messages.push(fail_and_rerun(blocks));
    }
    for &blocks in limits_after_reading {
        start_over(&sandbox);
        sandbox.ok("statix infer dump.nt --work w");
        messages.push(fail_and_rerun(blocks));
    }
    assert!(messages.iter().any(|message| message.contains("w/statix-run")), "{messages:?}");

    // Here the work fits and the output does not, so the earlier output must stay.
    sandbox.put("wide.nt", shapes::many_missing_classes(4000));
    sandbox.fails("ulimit -f 6000; statix complete wide.nt -o out.tsv", &["out.tsv"]);
    assert!(results(&sandbox) == expected);
    sandbox.fails("statix infer dump.nt -o - >/dev/full", &["free some space"]);
}

#[test]
fn failed_writes_end_cleanly_and_the_rerun_gives_the_same_bytes() {
    // Under the limit of 400 blocks, it is a run that cannot be written.
    assert_recovers_from_failed_writes(&[0, 400], &[1200]);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_failed_writes_end_cleanly_under_many_limits() {
    assert_recovers_from_failed_writes(&[0, 1, 200, 400, 700], &[100, 1200]);
}

#[derive(Clone, Copy, Debug)]
enum Damage {
    /// One bit of the format version, in the segment's 16-byte header, is flipped.
    Header,
    /// Many bits after the header are flipped.
    Data,
    LastByteLost,
    Emptied,
}

impl Damage {
    const ALL: [Self; 4] = [Self::Header, Self::Data, Self::LastByteLost, Self::Emptied];

    fn apply(self, bytes: &mut Vec<u8>) {
        let length = bytes.len();
        match self {
            Self::Header => bytes[9] ^= 1,
            Self::Data => {
                for byte in bytes[16..length / 2].iter_mut().step_by(7) {
                    *byte ^= 4;
                }
            }
            Self::LastByteLost => bytes.truncate(length - 1),
            Self::Emptied => bytes.clear(),
        }
    }
}

/// The kinds of segment. A whole job deletes some, and those have the steps that leave them.
const SEGMENT_KINDS: [(&str, &[&str]); 11] = [
    ("inputs", &[]),
    ("spill", &["prepare", "merge"]),
    ("run", &[]),
    ("catalog", &[]),
    ("group", &[]),
    ("links-sent", &["prepare", "merge", "group"]),
    ("links-back", &["prepare", "merge", "group", "resolve"]),
    ("links-in", &[]),
    ("links-out", &[]),
    ("profiles", &[]),
    ("types", &[]),
];

/// Damages each kind of segment in the ways that `damages_for` gives for its index in
/// [`SEGMENT_KINDS`], one at a time, and reruns the job.
fn assert_damaged_segments_are_rebuilt(damages_for: impl Fn(usize) -> Vec<Damage>) {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 20000"));
    // Only a job with a tolerance reads the links by subject.
    let job = &format!("{JOB} --tolerance 0.01");
    sandbox.ok(job);
    let expected = results(&sandbox);
    for (index, (kind, steps)) in SEGMENT_KINDS.into_iter().enumerate() {
        for damage in damages_for(index) {
            if !steps.is_empty() {
                start_over(&sandbox);
                sandbox.run_steps(job, steps);
            }
            let prefix = format!("statix-{kind}");
            let name = sandbox.list("w").into_iter().find(|name| name.starts_with(&prefix));
            let path = sandbox.path("w").join(name.unwrap());
            let mut bytes = fs::read(&path).unwrap();
            damage.apply(&mut bytes);
            fs::write(&path, &bytes).unwrap();

            sandbox.ok(job);
            let is_replaced_or_gone = fs::read(&path).ok() != Some(bytes);
            assert!(results(&sandbox) == expected && is_replaced_or_gone, "{kind} {damage:?}");
        }
    }
}

#[test]
fn each_kind_of_segment_is_rebuilt_after_one_kind_of_damage() {
    assert_damaged_segments_are_rebuilt(|index| vec![Damage::ALL[index % Damage::ALL.len()]]);
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_each_kind_of_segment_is_rebuilt_after_every_kind_of_damage() {
    assert_damaged_segments_are_rebuilt(|_| Damage::ALL.to_vec());
}

#[test]
fn the_reading_is_reused_until_the_input_or_its_options_change() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("w/statix-notes.txt", "mine");
    let reads_input = |command: &str| {
        sandbox.ok(&format!("statix {command} dump.nt --work w --stats stats.json"));
        sandbox.json("stats.json")["stages"][0]["name"] == "read"
    };
    assert!(reads_input("infer"));
    for command in ["infer -o a.nt", "infer --method paper", "complete"] {
        assert!(!reads_input(command), "{command}");
    }
    assert!(reads_input("infer --strict"));
    assert!(!reads_input("infer --strict"));

    sandbox.put("dump.nt", people_and_cities().replace("mayor", "ruler"));
    assert!(reads_input("infer --strict"));
    assert!(reads_input("infer --strict --type-predicate http://e.org/name"));
    assert_eq!(sandbox.text("w/statix-notes.txt"), "mine");
}
