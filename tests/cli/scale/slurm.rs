//! `--slurm` against shell scripts that mock Slurm's commands.
//!
//! The mocks fail in ways that the real Slurm in `tests/external` does not. They run no job.

use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Sandbox, people_and_cities};

/// Adds a job to the file `queue`, with ids from 100. Before it prints the id, it runs the file
/// `answer` as a script, by which a test can make it fail or block.
const SBATCH: &str = r#"
cat >/dev/null; touch queue; id=$((100 + $(wc -l <queue)))
for word; do
  case $word in
    --comment=*) comment=${word#*=} ;;
    --clusters=*) on=";far" ;;
    --quiet) quiet=1 ;;
  esac
done
echo "$id $comment" >>queue
[ -e answer ] && . ./answer
[ "$quiet" ] || echo "$id$on"
"#;
/// Lists the queue, with the state that the file `state` holds. It fails if the file `away` exists.
const SQUEUE: &str = r#"
[ -e away ] && { echo "slurm_load_jobs error: Socket timed out on send/recv" >&2; exit 1; }
state=PENDING; [ -e cancelled ] && state=CANCELLED; [ -e state ] && state=$(cat state)
case $* in
  *%k*) cat queue ;;
  *) while read -r id _; do echo "$id 0 $state"; echo "$id 1 $state"; done <queue ;;
esac
"#;
/// Adds its arguments to the file `cancelled`.
const SCANCEL: &str = r#"echo "$*" >>cancelled"#;
/// This submits a *chain* of four Slurm jobs, each of which waits for the one before it.
const JOB: &str = "export PATH=$PWD/bin:$PATH; statix infer dump.nt --work w --slurm 2";

/// A sandbox with a dump, and the mocks in `bin`. Each mock logs its arguments to the file `calls`.
fn mock_cluster() -> Sandbox {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let mocks = [("sbatch", SBATCH), ("squeue", SQUEUE), ("scancel", SCANCEL), ("scontrol", "")];
    for (name, body) in mocks {
        let script = format!("#!/bin/sh\necho {name} \"$*\" >>calls\n{body}");
        sandbox.put(&format!("{name}.sh"), script);
        // A file cannot be run while it is open for writing, and a child that another test forks
        // may inherit this process's handle. So a separate process writes the executable copy.
        sandbox.ok(&format!("mkdir -p bin; install {name}.sh bin/{name}"));
    }
    sandbox
}

#[track_caller]
fn assert_job_fails(sandbox: &Sandbox, flags: &str, phrase: &str) {
    let outcome = sandbox.run(&format!("{JOB} {flags}"));
    assert!(outcome.status == Some(1) && outcome.stderr.contains(phrase), "{}", outcome.stderr);
}

#[test]
fn jobs_on_another_cluster_are_watched_and_cancelled_there() {
    for option in ["--sbatch=--clusters=far", "--sbatch=-Mfar"] {
        let sandbox = mock_cluster();
        sandbox.put("answer", "on=';far'");
        sandbox.put("state", "FAILED");
        assert_job_fails(&sandbox, option, "ended as FAILED");
        assert_eq!(sandbox.text("cancelled"), "--clusters=far 100 101 102 103\n");
        let calls = sandbox.text("calls");
        assert!(
            calls.contains("squeue") && calls.lines().all(|call| call.contains("far")),
            "{calls}"
        );
        sandbox.put("state", "RUNNING");
        assert_job_fails(&sandbox, "", "scancel --clusters=far 100 101");
    }
}

#[test]
fn a_controller_that_does_not_answer_gets_no_second_chain() {
    let sandbox = mock_cluster();
    assert_eq!(sandbox.ok(&format!("{JOB} --detach --sbatch=--quiet")), "100 101 102 103\n");
    sandbox.put("away", "");
    assert_job_fails(&sandbox, "--detach", "cannot tell whether Slurm jobs still use it");
    assert_eq!(sandbox.text("queue").lines().count(), 4);
}

#[test]
fn a_job_that_was_taken_before_sbatch_timed_out_is_part_of_the_chain() {
    let sandbox = mock_cluster();
    sandbox.put("answer", "[ $id = 101 ] && { echo 'Socket timed out on send/recv' >&2; exit 1; }");
    assert_eq!(sandbox.ok(&format!("{JOB} --detach")), "100 101 102 103\n");
    assert!(sandbox.text("calls").contains("afterok:101"));
}

#[test]
fn a_job_that_could_not_be_looked_up_keeps_the_directory_in_use() {
    let sandbox = mock_cluster();
    sandbox.put("answer", "touch away; echo 'Connection reset' >&2; exit 1");
    assert_job_fails(&sandbox, "--detach", "sbatch failed");
    sandbox.ok("rm away answer");
    assert_job_fails(&sandbox, "--detach", "scancel 100");
}

#[test]
fn a_signal_ends_a_blocked_sbatch_and_cancels_what_it_had_submitted() {
    let sandbox = mock_cluster();
    sandbox.put("answer", "[ $id = 101 ] && { touch blocked; exec sleep 600; }");
    let mut child = sandbox.command(&format!("{JOB} -q")).spawn().unwrap();
    let start = Instant::now();
    while !sandbox.path("blocked").exists() {
        assert!(start.elapsed().as_secs() < 300, "sbatch was not called");
        std::thread::sleep(Duration::from_millis(10));
    }
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert!(!child.wait().unwrap().success() && start.elapsed().as_secs() < 500);
    assert_eq!(sandbox.text("cancelled"), "100\n101\n");
}
