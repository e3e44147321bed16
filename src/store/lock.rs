//! Keeps two runs from writing to one work directory.
//!
//! Lustre and some NFS mounts have no `flock`, so the lock is a file made by exclusive creation.
//! Its lines are:
//!
//! ```text
//! process 4711 on node3     the owner, as error messages name it
//! 5f0c... pid:[4026531836]  the boot id and the PID namespace
//! 4711                      the process id
//! 123456                    the start time of the process
//! 17                        the heartbeat: a counter that the owner keeps raising
//! ```
//!
//! A run that is killed leaves a *stale* lock, which the next run removes. A lock is stale if its
//! process is gone. If the process is on another host, it is stale if the heartbeat stops rising.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{process, thread};

use super::cleanup::Temporary;
use crate::error::{Error, Result};
use crate::runtime::ticker::Ticker;
use crate::setting::{Setting, SettingNames};

/// The lock file of a whole run. The lock file of task 3 is `statix.lock-3`.
const LOCK_NAME: &str = "statix.lock";
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(2);
/// A lock whose heartbeat counter does not change for this long is stale.
const STALE_AFTER: Duration = Duration::from_secs(20);
/// How often the counter is read during that time.
const HEARTBEAT_POLLS: u32 = 100;

/// A lock that this process holds. Dropping it stops the heartbeat and removes the file.
pub(super) struct Lock {
    _heartbeat: Ticker,
    _file: Temporary,
}

impl Lock {
    /// Locks a directory for a whole run, or for one `task` of a job that is split among processes.
    /// Tasks with different numbers can share the directory with each other, but not with a whole
    /// run.
    pub fn acquire(directory: &Path, task: Option<usize>, names: SettingNames) -> Result<Self> {
        let path = match task {
            Some(task) => directory.join(format!("{LOCK_NAME}-{task}")),
            None => directory.join(LOCK_NAME),
        };
        let lock = loop {
            match Self::create(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    remove_if_stale(directory, &path, names)?
                }
                outcome => break outcome.map_err(Error::io("write", &path))?,
            }
        };
        // A run and a task each create their file before they look for the other's, so at least
        // one of them sees the conflict.
        for entry in fs::read_dir(directory).map_err(Error::io("read", directory))?.flatten() {
            let file_name = entry.file_name();
            let is_conflict = match task {
                Some(_) => file_name == LOCK_NAME,
                None => is_task_lock(&file_name.to_string_lossy()),
            };
            if is_conflict {
                remove_if_stale(directory, &entry.path(), names)?;
            }
        }
        Ok(lock)
    }

    /// Creates the lock file, which must not exist, and starts the heartbeat.
    fn create(path: &Path) -> io::Result<Self> {
        let (temporary, file) =
            Temporary::create(|| Ok((path.to_owned(), File::create_new(path)?)))?;
        let pid = process::id();
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let namespace = pid_namespace().unwrap_or_default();
        let started = start_time(&pid.to_string()).unwrap_or_default();
        let owner = format!("process {pid} on {host}\n{namespace}\n{pid}\n{started}\n");
        file.write_all_at(owner.as_bytes(), 0)?;
        let mut beats = 0u64;
        let heartbeat = Ticker::start(HEARTBEAT_INTERVAL, move || {
            beats += 1;
            let written = file.write_all_at(beats.to_string().as_bytes(), owner.len() as u64);
            let _ = written.and_then(|()| file.sync_data());
        });
        Ok(Self { _heartbeat: heartbeat, _file: temporary })
    }
}

fn is_task_lock(file_name: &str) -> bool {
    let task = file_name.strip_prefix(LOCK_NAME).and_then(|suffix| suffix.strip_prefix('-'));
    task.is_some_and(|task| task.parse::<usize>().is_ok())
}

/// Removes the lock file at `path` if it is stale, and fails if its owner is alive.
fn remove_if_stale(directory: &Path, path: &Path, names: SettingNames) -> Result<()> {
    let Some(content) = read_if_exists(path)? else { return Ok(()) };
    if is_alive(path, &content, STALE_AFTER)? {
        let owner = content.lines().next().unwrap_or_default();
        let work = names(Setting::Option("work"));
        let message = format!("in use by {owner}; wait for that run, or change {work}");
        return Err(Error::Work { path: directory.to_owned(), message });
    }
    remove_if_unchanged(path, &content).map_err(Error::io("remove", path))
}

fn read_if_exists(path: &Path) -> Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into_owned())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io("read", path)(error)),
    }
}

/// Whether the owner of the lock file at `path`, which was read as `content`, is still running.
fn is_alive(path: &Path, content: &str, timeout: Duration) -> Result<bool> {
    if let [_, namespace, pid, started, ..] = content.lines().collect::<Vec<_>>()[..]
        && pid_namespace().as_deref() == Some(namespace)
    {
        return Ok(start_time(pid).as_deref() == Some(started));
    }
    // The owner's process cannot be seen from here, so only its heartbeat can tell.
    let start = Instant::now();
    while start.elapsed() < timeout {
        thread::sleep(timeout / HEARTBEAT_POLLS);
        match read_if_exists(path)? {
            Some(latest) if latest == content => {}
            Some(_) => return Ok(true),
            None => return Ok(false),
        }
    }
    Ok(false)
}

/// Removes the lock file at `path` if it still has `stale_content`.
///
/// Two runs may both find a lock stale, and the faster may already have replaced it. So the file
/// is first renamed, which is atomic, and it is put back if it turns out to be a new lock.
fn remove_if_unchanged(path: &Path, stale_content: &str) -> io::Result<()> {
    let renamed = path.with_extension(format!("stale-{:x}", fastrand::u64(..)));
    match fs::rename(path, &renamed) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        outcome => outcome?,
    }
    if String::from_utf8_lossy(&fs::read(&renamed)?) == stale_content {
        fs::remove_file(&renamed)
    } else {
        fs::rename(&renamed, path)
    }
}

/// Identifies this boot of the machine and this PID namespace. Process ids can only be compared
/// between processes that get the same answer.
fn pid_namespace() -> Option<String> {
    let boot_id = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot_id.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
}

/// When the process `pid` started, which tells it from a later one with the same id. `None` if the
/// process is gone or is a zombie.
fn start_time(pid: &str) -> Option<String> {
    // In proc(5), the state is field 3 and the start time is field 22.
    const FIELDS_BETWEEN_STATE_AND_START_TIME: usize = 18;
    let stat = fs::read_to_string(format!("/proc/{}/stat", pid.parse::<u32>().ok()?)).ok()?;
    // The command name is in parentheses, and may itself hold spaces and parentheses.
    let (_, after_command) = stat.rsplit_once(')')?;
    let mut fields = after_command.split_whitespace();
    let state = fields.next()?;
    if state == "Z" {
        return None;
    }
    fields.nth(FIELDS_BETWEEN_STATE_AND_START_TIME).map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::setting::library_name;

    #[test]
    fn a_held_lock_refuses_and_a_dropped_one_does_not() {
        let directory = tempfile::tempdir().unwrap();
        let held = Lock::acquire(directory.path(), None, library_name).unwrap();
        assert!(matches!(
            Lock::acquire(directory.path(), None, library_name),
            Err(Error::Work { .. })
        ));
        drop(held);
        assert!(Lock::acquire(directory.path(), None, library_name).is_ok());
    }

    #[test]
    fn tasks_share_a_directory_with_each_other_only() {
        let directory = tempfile::tempdir().unwrap();
        let acquire = |task| Lock::acquire(directory.path(), task, library_name);
        let tasks = [acquire(Some(0)).unwrap(), acquire(Some(1)).unwrap()];
        assert!(acquire(Some(1)).is_err() && acquire(None).is_err());
        drop(tasks);
        let _run = acquire(None).unwrap();
        assert!(acquire(Some(0)).is_err());
    }

    #[test]
    fn a_lock_of_another_host_lives_as_long_as_its_counter_moves() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("statix.lock");
        let owner = "process 1 on far\nanother boot\n1\n1\n";
        fs::write(&path, owner).unwrap();
        assert!(!is_alive(&path, owner, Duration::from_millis(50)).unwrap());
        fs::write(&path, format!("{owner}1")).unwrap();
        assert!(is_alive(&path, owner, Duration::from_millis(50)).unwrap());
    }
}
