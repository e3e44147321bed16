"""`--slurm` on a real cluster. Run these under scripts/local-slurm; elsewhere they are skipped."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import pytest
from conftest import STATIX, generate, statix

pytestmark = pytest.mark.skipif(
    "local-slurm" not in os.environ.get("SLURM_CONF", ""), reason="not under scripts/local-slurm"
)


def queue(*flags: str) -> list[str]:
    """The ids of the tasks in Slurm's queue, such as "12_0" for task 0 of job 12."""
    listing = subprocess.check_output(["squeue", "-h", "-r", "-o", "%i", *flags], text=True)
    return listing.split()


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


class Job:
    """A statix command on a generated dump. Its paths have characters that need quoting."""

    def __init__(self, folder: Path, command: str, triples: int, *flags: str) -> None:
        folder = folder / 'it\'s a "folder" $HOME %a'
        folder.mkdir()
        self.dump = generate(folder / "the dump.nt", "--triples", str(triples), *flags)
        self.work = folder / "work dir"
        self.out = folder / "out 'x'.tsv"
        self.command = command
        self.args: list[str | Path] = [command, self.dump, "--work", self.work, "-o", self.out]
        self.args += ["--memory", "16M", "--partition", "local", "--time", "10"]

    def start(self) -> subprocess.Popen[str]:
        command = [STATIX, *self.args, "--slurm", "4"]
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)

    def matches_one_process(self) -> bool:
        """Whether the output is the same as without Slurm."""
        return self.out.read_text() == statix(self.command, self.dump, "-o", "-")


@pytest.mark.parametrize(("command", "tasks"), [("infer", "4"), ("complete", "7")])
def test_tasks_give_the_bytes_of_one_process(command: str, tasks: str, tmp_path: Path) -> None:
    job = Job(tmp_path, command, 500_000, "--typed", "0.8")
    assert "instances" in statix(*job.args, "--slurm", tasks)
    assert job.matches_one_process()


def test_a_cancelled_task_is_named_and_the_rerun_does_what_is_left(tmp_path: Path) -> None:
    # Strict parsing is slow, which leaves time to cancel a task midway.
    job = Job(tmp_path, "infer", 8_000_000, "--shuffled")
    job.args.append("--strict")
    with job.start() as first:
        wait_until((job.work / "statix.lock-3").exists)
        time.sleep(0.3)
        read_job_id = queue("-t", "running", "-n", "statix-read")[0].partition("_")[0]
        subprocess.run(["scancel", f"{read_job_id}_3"], check=True)
        message = first.communicate()[1]
    assert first.returncode == 1
    assert "read task 3" in message
    assert "statix.read-3.log" in message
    assert not queue()
    assert not job.out.exists()

    # The rerun must leave alone the logs of the tasks that had finished.
    log_times = {path: path.stat().st_mtime_ns for path in job.work.glob("statix.read-[01].log")}
    statix(*job.args, "--slurm", "4")
    assert len(log_times) == 2
    assert all(path.stat().st_mtime_ns == before for path, before in log_times.items())
    assert job.matches_one_process()


def test_an_interrupt_cancels_the_jobs(tmp_path: Path) -> None:
    job = Job(tmp_path, "infer", 10_000)
    job.args.append("--sbatch=--hold")
    with job.start() as waiting:
        wait_until((job.work / "statix.slurm").exists)
        assert len(queue()) == 10
        with job.start() as second:
            assert "in use by Slurm jobs" in second.communicate()[1]
        waiting.send_signal(signal.SIGTERM)
    wait_until(lambda: not queue())


def test_a_detached_job_finishes_by_itself(tmp_path: Path) -> None:
    job = Job(tmp_path, "infer", 10_000)
    assert len(statix(*job.args, "--slurm", "2", "--detach").split()) == 4
    wait_until(lambda: not queue())
    assert job.matches_one_process()


def test_a_failed_task_passes_its_error_on(tmp_path: Path) -> None:
    job = Job(tmp_path, "infer", 10)
    job.dump.write_text("<html><body>Not found</body></html>")
    with job.start() as failing:
        assert "an HTML page" in failing.communicate()[1]
    assert failing.returncode == 1
    assert not queue()
