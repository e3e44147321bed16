//! Keeps two runs out of one work directory.
//!
//! Lustre and some NFS mounts have no `flock`, so the lock is a file made by exclusive creation.
//! It names its owner, who keeps rewriting a counter in it. A lock is stale if its process is gone
//! or, when that cannot be seen from here, if the counter stands still.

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

const LOCK: &str = "statix.lock";
const HEARTBEAT: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(20);

pub(super) struct Lock {
    _heartbeat: Ticker,
    _file: Temporary,
}

impl Lock {
    /// Locks a directory for a whole run, or for one task, which keeps out all but other tasks.
    pub fn acquire(directory: &Path, task: Option<usize>, names: SettingNames) -> Result<Self> {
        let path = directory.join(task.map_or(LOCK.to_owned(), |task| format!("{LOCK}-{task}")));
        let lock = loop {
            match Self::create(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    clear(directory, &path, names)?
                }
                other => break other.map_err(Error::io("write", &path))?,
            }
        };
        for entry in fs::read_dir(directory).map_err(Error::io("read", directory))?.flatten() {
            let rival = match (entry.file_name().to_string_lossy().strip_prefix(LOCK), task) {
                (Some(rest), None) => {
                    rest.strip_prefix('-').is_some_and(|n| n.parse::<usize>().is_ok())
                }
                (rest, _) => rest == Some(""),
            };
            if rival {
                clear(directory, &entry.path(), names)?;
            }
        }
        Ok(lock)
    }

    fn create(path: &Path) -> io::Result<Self> {
        let (temporary, file) =
            Temporary::create(|| Ok((path.to_owned(), File::create_new(path)?)))?;
        let pid = process::id();
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let (space, started) = (process_space(), start_time(&pid.to_string()));
        let owner = format!(
            "process {pid} on {host}\n{}\n{pid}\n{}\n",
            space.unwrap_or_default(),
            started.unwrap_or_default()
        );
        file.write_all_at(owner.as_bytes(), 0)?;
        let mut beats = 0u64;
        let heartbeat = Ticker::start(HEARTBEAT, move || {
            beats += 1;
            let written = file.write_all_at(beats.to_string().as_bytes(), owner.len() as u64);
            let _ = written.and_then(|()| file.sync_data());
        });
        Ok(Self { _heartbeat: heartbeat, _file: temporary })
    }
}

/// Removes a stale lock, and refuses a living one.
fn clear(directory: &Path, path: &Path, names: SettingNames) -> Result<()> {
    let Some(owner) = read(path)? else { return Ok(()) };
    if is_alive(path, &owner, PATIENCE)? {
        let who = owner.lines().next().unwrap_or_default();
        let work = names(Setting::Option("work"));
        let message = format!("in use by {who}; wait for that run, or change {work}");
        return Err(Error::Work { path: directory.to_owned(), message });
    }
    break_stale(path, &owner).map_err(Error::io("remove", path))
}

fn read(path: &Path) -> Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into_owned())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(Error::io("read", path)(error)),
    }
}

fn is_alive(path: &Path, owner: &str, patience: Duration) -> Result<bool> {
    if let [_, space, pid, started, ..] = owner.lines().collect::<Vec<_>>()[..]
        && process_space().as_deref() == Some(space)
    {
        return Ok(start_time(pid).as_deref() == Some(started));
    }
    let since = Instant::now();
    while since.elapsed() < patience {
        thread::sleep(patience / 100);
        match read(path)? {
            Some(now) if now == owner => {}
            changed => return Ok(changed.is_some()),
        }
    }
    Ok(false)
}

/// Renames before it removes: of two runs that both found the lock stale, only one gets it.
fn break_stale(path: &Path, owner: &str) -> io::Result<()> {
    let aside = path.with_extension(format!("stale-{:x}", fastrand::u64(..)));
    match fs::rename(path, &aside) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
        Ok(()) if String::from_utf8_lossy(&fs::read(&aside)?) == owner => fs::remove_file(&aside),
        Ok(()) => fs::rename(&aside, path),
    }
}

/// Names the set of processes whose ids mean the same as ours.
fn process_space() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot.trim(), fs::read_link("/proc/self/ns/pid").ok()?.display()))
}

/// When a living process started, which tells it from a later one with the same id.
fn start_time(pid: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{}/stat", pid.parse::<u32>().ok()?)).ok()?;
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|&state| state != "Z")?;
    fields.nth(18).map(str::to_owned)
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
