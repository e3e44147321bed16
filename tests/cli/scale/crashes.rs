//! Trouble from outside a running job: signals, closed pipes, changing input and failing disks.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Sandbox, generated, people_and_cities};

fn spawn_with_pipes(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

#[test]
fn a_signal_removes_what_is_temporary_and_frees_the_directory() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    for (flags, work_folder) in [("", "tmp"), ("--work w", "w")] {
        let mut child = spawn_with_pipes(&sandbox, &format!("statix infer - -o out.tsv {flags}"));
        // `wait` would close a pipe that the child still holds, and let the job end by itself.
        let mut input = child.stdin.take().unwrap();
        input.write_all(generated("--triples 20000").as_bytes()).unwrap();
        assert!(!sandbox.list(work_folder).is_empty());
        if work_folder == "w" {
            sandbox.fails("statix infer dump.nt --work w", &["in use by process"]);
        }
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
        assert!(sandbox.list("tmp").is_empty());
        assert!(!sandbox.path("w/statix.lock").exists());
        assert!(!sandbox.path("out.tsv").exists());
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 40000"));
    let mut child = spawn_with_pipes(&sandbox, "statix infer dump.nt -q -o - -o out.cnl");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && sandbox.path("out.cnl").exists());
    assert!(!String::from_utf8_lossy(&output.stderr).contains("pipe"));
}

#[test]
fn a_work_directory_in_memory_gets_a_warning() {
    let work = tempfile::tempdir_in("/dev/shm").unwrap();
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    let job = format!("statix infer dump.nt -q --work {}", work.path().display());
    // `Sandbox::run` would leave this warning out.
    let output = sandbox.command(&job).output().unwrap();
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("RAM-backed"));
}

#[test]
fn an_input_that_shrinks_while_it_is_read_is_an_error() {
    // The dump must be large enough for the job to be still reading when it is emptied.
    let sandbox = Sandbox::with("dump.nt", generated("--triples 400000"));
    let job = "statix infer dump.nt --strict --threads 1 -o out.tsv";
    let mut child = spawn_with_pipes(&sandbox, job);
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(log.any(|line| line.ends_with("] read")));
    File::options().write(true).open(sandbox.path("dump.nt")).unwrap().set_len(0).unwrap();
    assert!(log.any(|line| line.contains("dump.nt: it changed while it was read")));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(!sandbox.path("out.tsv").exists());
}

/// A library for `LD_PRELOAD` that wraps the C function `CALL`. The function then fails on the
/// temporary file of a result, as it does on NFS when a quota is passed.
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
    for (call, output) in [("close", "out.tsv"), ("fsync", "out.tsv"), ("close", "out.tsv.gz")] {
        sandbox.put(output, "earlier");
        sandbox.ok(&format!("cc -shared -fPIC -DCALL={call} -o failing.so failing.c -ldl"));
        let job = format!("export LD_PRELOAD=./failing.so; statix infer dump.nt -o {output}");
        sandbox.fails(&job, &["cannot write", output, "quota"]);
        assert_eq!(sandbox.text(output), "earlier");
    }
}
