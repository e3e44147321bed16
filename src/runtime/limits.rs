//! Decides how much memory and how many threads a job may use.
//!
//! The options win where they are set. Otherwise the job gets half of the tightest memory limit
//! (physical memory, cgroup, Slurm allocation or `ulimit -d`), and a thread for each core that it
//! may use. [`Limits`] then divides the memory among the buffers of the job.

use std::path::Path;
use std::{env, fs, thread};

use rustix::process::{Resource, getrlimit};

use crate::error::{Error, Result};
use crate::options::Options;
use crate::setting::{Setting, SettingNames};
use crate::units::Bytes;

pub(crate) const MIB: usize = 1 << 20;
/// The stack size of the background threads that are not in a job's thread pool.
pub(crate) const HELPER_STACK_BYTES: usize = 128 << 10;
/// What one thread needs for its buffers. A small budget therefore also limits the threads.
const MEMORY_PER_THREAD: usize = 16 * MIB;
/// A job has a [memory pool](Limits::pool_bytes) only if that leaves each thread this much for its main
/// buffer.
const AMPLE_PER_THREAD: usize = 128 * MIB;
const MIN_MEMORY: usize = MEMORY_PER_THREAD;
/// The memory that is assumed if the system tells of no limit at all.
const FALLBACK_MEMORY: u64 = 4096 * MIB as u64;
const MAX_STATEMENT_BYTES: usize = 1024 * MIB;

/// The resources of a job, and the share that each kind of buffer gets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The heap budget in bytes. Mapped files do not count against it.
    pub memory: usize,
    pub threads: usize,
    /// Names the options in the error message of a job that runs into a limit.
    pub setting_names: SettingNames,
}

impl Limits {
    pub fn new(options: &Options) -> Result<Self> {
        let memory = match options.memory {
            Some(bytes) => usize::try_from(bytes).unwrap_or(usize::MAX),
            None => (allowed_memory(env_number) as usize / 2).max(MIN_MEMORY),
        };
        if memory < MIN_MEMORY {
            let least = Bytes(MIN_MEMORY as u64);
            let option = options.option_name("memory");
            return Err(Error::Usage(format!("{option} must be at least {least}")));
        }
        let threads = match options.threads {
            Some(0) => {
                let option = options.option_name("threads");
                return Err(Error::Usage(format!("{option} must be at least 1")));
            }
            Some(threads) => threads,
            None => allowed_threads(env_number),
        };
        let threads = threads.min(memory / MEMORY_PER_THREAD);
        Ok(Self { memory, threads, setting_names: options.setting_names })
    }

    #[cfg(any(test, fuzzing))]
    pub fn for_test(memory: usize, threads: usize) -> Self {
        Self { memory, threads, setting_names: crate::setting::library_name }
    }

    /// What messages call the option that sets the budget.
    pub fn memory_option(&self) -> String {
        (self.setting_names)(Setting::Option("memory"))
    }

    /// The size of the *memory pool*, which holds the arrays and temporary data of the work
    /// directory in RAM. What does not fit goes to files.
    pub fn pool_bytes(&self) -> usize {
        let spare = (self.memory / 2).saturating_sub(self.threads * AMPLE_PER_THREAD);
        spare.min(self.memory / 4) / MIB * MIB
    }

    /// The bytes for one thread's main buffer. Those of all threads and the memory pool take half
    /// of the budget.
    pub fn per_thread(&self) -> usize {
        (self.memory / 2 - self.pool_bytes()) / self.threads
    }

    /// The bytes that one RDF statement may have. This need not be divided among the threads,
    /// because only one statement that is longer than 1 MiB is in memory at a time.
    pub fn statement(&self) -> usize {
        (self.memory / 4).min(MAX_STATEMENT_BYTES)
    }

    /// The bytes for the window of an xz or zstd decoder.
    pub fn decoder(&self) -> usize {
        self.memory / 4 * 3
    }

    /// The bytes for all distinct predicates, classes and datatypes together.
    pub fn vocabulary(&self) -> usize {
        self.memory / 4
    }
}

/// The value of an environment variable, if it is a positive number. The functions below take this
/// as their parameter `variable`, so that tests can replace it.
fn env_number(name: &str) -> Option<u64> {
    env::var(name).ok()?.parse().ok().filter(|&number| number > 0)
}

fn slurm_cpus(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    variable("SLURM_CPUS_PER_TASK").or_else(|| variable("SLURM_CPUS_ON_NODE"))
}

fn allowed_threads(variable: impl Fn(&str) -> Option<u64>) -> usize {
    // The standard library already follows the affinity mask and the cgroup's quota.
    let cores = thread::available_parallelism().map_or(1, usize::from);
    slurm_cpus(variable).map_or(cores, |cpus| cores.min(cpus as usize))
}

/// The bytes that the Slurm job may hold. A task may inherit either variable from the job that
/// submitted it, so the smaller limit counts.
fn slurm_memory(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let cpus = slurm_cpus(&variable).unwrap_or(1);
    let by_cpus = variable("SLURM_MEM_PER_CPU").map(|per_cpu| per_cpu.saturating_mul(cpus));
    let by_node = variable("SLURM_MEM_PER_NODE");
    let mebibytes = by_cpus.into_iter().chain(by_node).min()?;
    Some(mebibytes.saturating_mul(MIB as u64))
}

/// The resident size above which mapped pages must be released: 60% of the Slurm job's memory.
/// Some clusters kill a job by its resident size, although the kernel could reclaim those pages.
pub(crate) fn resident_ceiling() -> Option<u64> {
    slurm_memory(env_number).map(|limit| limit / 5 * 3)
}

/// The tightest limit on the memory of this process, in bytes.
fn allowed_memory(variable: impl Fn(&str) -> Option<u64>) -> u64 {
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        physical_memory(),
        cgroup_memory(Path::new("/sys/fs/cgroup"), &membership),
        slurm_memory(variable),
        getrlimit(Resource::Data).current,
    ];
    limits.into_iter().flatten().min().unwrap_or(FALLBACK_MEMORY)
}

fn physical_memory() -> Option<u64> {
    let meminfo = fs::read_to_string("/proc/meminfo").ok()?;
    let total = meminfo.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    let kibibytes: u64 = total.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

/// The tightest memory limit on the cgroup of the process or on any cgroup above it.
///
/// `membership` is the text of `/proc/self/cgroup`, whose lines are `id:controllers:group`. The
/// controllers are empty in cgroup version 2. In version 1, each has a folder under `root`.
fn cgroup_memory(root: &Path, membership: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in membership.lines() {
        let mut fields = line.splitn(3, ':').skip(1);
        let Some(controllers) = fields.next() else { continue };
        let Some(group) = fields.next() else { continue };
        let (mount, files) = match controllers {
            "" => (root.to_owned(), &["memory.max", "memory.high"][..]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join("memory"), &["memory.limit_in_bytes"][..])
            }
            _ => continue,
        };
        for folder in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file| fs::read_to_string(mount.join(folder).join(file)).ok();
            limits.extend(files.iter().filter_map(|file| read(file)?.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        let set = |path: &str, value: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, value).unwrap();
        };
        set("job/memory.max", "5000\n");
        set("job/step/memory.max", "max\n");
        set("memory/old/memory.limit_in_bytes", "7000\n");
        assert_eq!(cgroup_memory(root.path(), "0::/job/step\n"), Some(5000));
        assert_eq!(cgroup_memory(root.path(), "3:cpu:/job\n4:memory:/old\n"), Some(7000));
        assert_eq!(cgroup_memory(root.path(), "0::/\n"), None);
    }

    #[test]
    fn slurm_limits_count() {
        let job = |name: &str| match name {
            "SLURM_MEM_PER_CPU" => Some(20),
            "SLURM_CPUS_ON_NODE" => Some(3),
            _ => None,
        };
        assert_eq!(allowed_memory(job), 60 * MIB as u64);
        assert_eq!(allowed_threads(|name| (name == "SLURM_CPUS_PER_TASK").then_some(1)), 1);
    }
}
