//! How much memory and how many threads a job may use.

use std::path::Path;
use std::{env, fs, thread};

use rustix::process::{Resource, getrlimit};

use crate::error::{Error, Result};
use crate::options::Options;
use crate::setting::{Setting, SettingNames};
use crate::units::Bytes;

pub(crate) const MIB: usize = 1 << 20;
/// What one thread needs for its buffers, so a small budget also limits the threads.
const MEMORY_PER_THREAD: usize = 16 * MIB;
const LEAST_MEMORY: usize = MEMORY_PER_THREAD;

/// The resources of a job, and the share that each kind of buffer gets.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub memory: usize,
    pub threads: usize,
    /// For the messages of whatever runs into a limit.
    pub setting_names: SettingNames,
}

impl Limits {
    pub fn new(options: &Options) -> Result<Self> {
        let memory = match options.memory {
            Some(bytes) => usize::try_from(bytes).unwrap_or(usize::MAX),
            None => (allowed_memory(variable) as usize / 2).max(LEAST_MEMORY),
        };
        if memory < LEAST_MEMORY {
            let least = Bytes(LEAST_MEMORY as u64);
            let option = options.option_name("memory");
            return Err(Error::Usage(format!("{option} must be at least {least}")));
        }
        let threads = match options.threads {
            Some(0) => {
                let option = options.option_name("threads");
                return Err(Error::Usage(format!("{option} must be at least 1")));
            }
            Some(threads) => threads,
            None => allowed_threads(variable),
        };
        let threads = threads.min(memory / MEMORY_PER_THREAD);
        Ok(Self { memory, threads, setting_names: options.setting_names })
    }

    #[cfg(test)]
    pub fn for_test(memory: usize, threads: usize) -> Self {
        Self { memory, threads, setting_names: crate::setting::library_name }
    }

    /// What messages call the option that sets the budget.
    pub fn memory_option(&self) -> String {
        (self.setting_names)(Setting::Option("memory"))
    }

    /// The main buffer of one thread. Together they take half of the budget.
    pub fn per_thread(&self) -> usize {
        self.memory / 2 / self.threads
    }

    /// The longest statement. Only one that is longer than a block is in memory at a time.
    pub fn statement(&self) -> usize {
        (self.memory / 4).min(1024 * MIB)
    }

    /// The window of an xz or zstd decoder.
    pub fn decoder(&self) -> usize {
        self.memory / 4 * 3
    }

    /// All distinct predicates, classes and datatypes together.
    pub fn vocabulary(&self) -> usize {
        self.memory / 4
    }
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
/// submitted it, so the smaller counts.
fn slurm_memory(variable: impl Fn(&str) -> Option<u64>) -> Option<u64> {
    let by_cpu = variable("SLURM_MEM_PER_CPU")
        .map(|each| each.saturating_mul(slurm_cpus(&variable).unwrap_or(1)));
    by_cpu
        .into_iter()
        .chain(variable("SLURM_MEM_PER_NODE"))
        .min()
        .map(|own| own.saturating_mul(MIB as u64))
}

/// The resident size from which mapped pages must be released. Some sites kill a job by that size,
/// though the kernel could take the pages back.
pub(crate) fn resident_ceiling() -> Option<u64> {
    slurm_memory(variable).map(|limit| limit / 5 * 3)
}

fn variable(name: &str) -> Option<u64> {
    env::var(name).ok()?.parse().ok().filter(|&number| number > 0)
}

fn allowed_memory(variable: impl Fn(&str) -> Option<u64>) -> u64 {
    let membership = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        physical_memory(),
        cgroup_memory(Path::new("/sys/fs/cgroup"), &membership),
        slurm_memory(variable),
        getrlimit(Resource::Data).current,
    ];
    limits.into_iter().flatten().min().unwrap_or(4096 * MIB as u64)
}

fn physical_memory() -> Option<u64> {
    let table = fs::read_to_string("/proc/meminfo").ok()?;
    let total = table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    Some(total.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// The tightest limit on the process's cgroup or any above it, in version 1 or 2.
fn cgroup_memory(root: &Path, membership: &str) -> Option<u64> {
    let mut limits = Vec::new();
    for line in membership.lines() {
        let mut fields = line.splitn(3, ':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else { continue };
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
