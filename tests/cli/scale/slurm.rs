//! `--slurm` against stand-ins for Slurm's commands, which fail in ways that a test cluster does not.

use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::sandbox::*;

/// Takes a job into the file `queue`, and then does what the file `answer` says.
const SBATCH: &str = r#"
cat >/dev/null; touch queue; id=$((100 + $(wc -l <queue)))
for word; do
  case $word in --comment=*) comment=${word#*=} ;; --clusters=*) on=";far" ;; --quiet) quiet=1 ;; esac
done
echo "$id $comment" >>queue
[ -e answer ] && . ./answer
[ "$quiet" ] || echo "$id$on"
"#;
const SQUEUE: &str = r#"
[ -e away ] && { echo "slurm_load_jobs error: Socket timed out on send/recv" >&2; exit 1; }
state=PENDING; [ -e cancelled ] && state=CANCELLED; [ -e state ] && state=$(cat state)
case $* in
  *%k*) cat queue ;;
  *) while read -r id _; do echo "$id 0 $state"; echo "$id 1 $state"; done <queue ;;
esac
"#;
const JOB: &str = "export PATH=$PWD/bin:$PATH; statix infer dump.nt --work w --slurm 2";

fn cluster() -> Sandbox {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let scancel = r#"echo "$*" >>cancelled"#;
    for (name, script) in
        [("sbatch", SBATCH), ("squeue", SQUEUE), ("scancel", scancel), ("scontrol", "")]
    {
        sandbox
            .put(&format!("{name}.sh"), format!("#!/bin/sh\necho {name} \"$*\" >>calls\n{script}"));
        // A file that this process has open for writing could not be run by another test's child.
        sandbox.ok(&format!("mkdir -p bin; install {name}.sh bin/{name}"));
    }
    sandbox
}

#[track_caller]
fn refused(sandbox: &Sandbox, flags: &str, says: &str) {
    let outcome = sandbox.run(&format!("{JOB} {flags}"));
    assert!(outcome.status == Some(1) && outcome.err.contains(says), "{}", outcome.err);
}

#[test]
fn jobs_on_another_cluster_are_watched_and_cancelled_there() {
    for option in ["--sbatch=--clusters=far", "--sbatch=-Mfar"] {
        let sandbox = cluster();
        sandbox.put("answer", "on=';far'");
        sandbox.put("state", "FAILED");
        refused(&sandbox, option, "ended as FAILED");
        assert_eq!(sandbox.text("cancelled"), "--clusters=far 100 101 102 103\n");
        let calls = sandbox.text("calls");
        assert!(
            calls.contains("squeue") && calls.lines().all(|call| call.contains("far")),
            "{calls}"
        );
        sandbox.put("state", "RUNNING");
        refused(&sandbox, "", "scancel --clusters=far 100 101");
    }
}

#[test]
fn a_controller_that_does_not_answer_gets_no_second_chain() {
    let sandbox = cluster();
    assert_eq!(sandbox.ok(&format!("{JOB} --detach --sbatch=--quiet")), "100 101 102 103\n");
    sandbox.put("away", "");
    refused(&sandbox, "--detach", "cannot tell whether Slurm jobs still use it");
    assert_eq!(sandbox.text("queue").lines().count(), 4);
}

#[test]
fn a_job_that_was_taken_before_sbatch_timed_out_is_part_of_the_chain() {
    let sandbox = cluster();
    sandbox.put("answer", "[ $id = 101 ] && { echo 'Socket timed out on send/recv' >&2; exit 1; }");
    assert_eq!(sandbox.ok(&format!("{JOB} --detach")), "100 101 102 103\n");
    assert!(sandbox.text("calls").contains("afterok:101"));
}

#[test]
fn a_job_that_could_not_be_looked_up_keeps_the_directory_in_use() {
    let sandbox = cluster();
    sandbox.put("answer", "touch away; echo 'Connection reset' >&2; exit 1");
    refused(&sandbox, "--detach", "sbatch failed");
    sandbox.ok("rm away answer");
    refused(&sandbox, "--detach", "scancel 100");
}

#[test]
fn a_signal_ends_a_blocked_sbatch_and_cancels_what_it_had_submitted() {
    let sandbox = cluster();
    sandbox.put("answer", "[ $id = 101 ] && { touch blocked; exec sleep 600; }");
    let (mut child, start) =
        (sandbox.command(&format!("{JOB} -q")).spawn().unwrap(), Instant::now());
    while !sandbox.path("blocked").exists() {
        assert!(start.elapsed().as_secs() < 300, "sbatch was not called");
        std::thread::sleep(Duration::from_millis(10));
    }
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert!(!child.wait().unwrap().success() && start.elapsed().as_secs() < 500);
    assert_eq!(sandbox.text("cancelled"), "100\n101\n");
}
