//! Divides the tasks of a step into Slurm job arrays, and makes the `sbatch` options of each array.
//!
//! A *step* is a phase of a job, such as reading, and its *tasks* are processes that run side by
//! side. Slurm limits the indices of an array, so a large step needs several arrays. With a limit
//! of 5, the tasks 3, 4 and 7 become one array with the indices 3 and 4, and one with the index 2
//! and a task offset of 5.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use statix::Options;

use super::script::Scripts;
use crate::cli::args::ClusterArgs;

/// The memory that a task asks for beyond one and a half times its heap budget.
const EXTRA_MEMORY_MIB: u64 = 160;

/// Some tasks of one step, which are submitted by one call of `sbatch`.
pub struct JobArray {
    pub step: String,
    /// The task that the array's index 0 stands for.
    pub task_offset: usize,
    /// The numbers of the tasks within their step, ascending.
    pub tasks: Vec<usize>,
    /// Slurm's id of the array. It is empty until the array is submitted.
    pub job_id: String,
}

impl JobArray {
    /// Divides the ascending `tasks` of a step into arrays whose indices are below `max_size`.
    pub fn for_step(step: &str, tasks: &[usize], max_size: usize) -> Vec<Self> {
        tasks
            .chunk_by(|task, next| task / max_size == next / max_size)
            .map(|tasks| Self {
                step: step.to_owned(),
                task_offset: tasks[0] / max_size * max_size,
                tasks: tasks.to_vec(),
                job_id: String::new(),
            })
            .collect()
    }

    /// Slurm's index of `task` in this array.
    pub fn index_of(&self, task: usize) -> usize {
        task - self.task_offset
    }

    /// The indices as `--array` takes them, such as `0-2,5-5`.
    fn index_ranges(&self) -> String {
        let ranges = self.tasks.chunk_by(|task, next| task + 1 == *next).map(|consecutive| {
            let first = self.index_of(consecutive[0]);
            format!("{first}-{}", first + consecutive.len() - 1)
        });
        ranges.collect::<Vec<_>>().join(",")
    }
}

/// What the `sbatch` options of all arrays are made from.
pub struct SbatchSettings<'a> {
    pub flags: &'a ClusterArgs,
    pub options: &'a Options,
    pub scripts: &'a Scripts,
}

impl SbatchSettings<'_> {
    /// The options for `array`. `earlier` are the arrays before it, which have their job ids.
    pub fn sbatch_options(&self, array: &JobArray, earlier: &[JobArray]) -> Vec<OsString> {
        let mut words = vec![
            format!("--job-name=statix-{}", array.step),
            format!("--array={}", array.index_ranges()),
        ];
        words.extend(
            ["--parsable", "--nodes=1", "--ntasks=1", "--open-mode=append"].map(str::to_owned),
        );
        words.extend(dependency_options(array, earlier));
        words.extend(self.resource_options());

        let mut words: Vec<OsString> = words.into_iter().map(OsString::from).collect();
        words.push(self.output_option(array));
        for word in &self.flags.sbatch {
            // A quiet `sbatch` would not print the job's id.
            if word != "--quiet" && word != "-Q" {
                words.push(word.into());
            }
        }
        words
    }

    fn resource_options(&self) -> Vec<String> {
        let flags = self.flags;
        let mut words = Vec::new();
        if let Some(threads) = self.options.threads {
            words.push(format!("--cpus-per-task={threads}"));
        }
        if let Some(heap_bytes) = self.options.memory
            && user_option(&flags.sbatch, &["--mem", "--mem-per-cpu", "--mem-per-gpu"]).is_none()
        {
            // Beside its heap, a task needs room for the pages of memory-mapped files.
            let heap_mib = heap_bytes >> 20;
            words.push(format!("--mem={}M", heap_mib * 3 / 2 + EXTRA_MEMORY_MIB));
        }
        let passed_on =
            [("partition", &flags.partition), ("account", &flags.account), ("time", &flags.time)];
        for (name, value) in passed_on {
            if let Some(value) = value {
                words.push(format!("--{name}={value}"));
            }
        }
        words
    }

    /// The option that sends Slurm's messages to the log that the task's script writes.
    ///
    /// They are dropped if Slurm's file name patterns cannot name that log. That is so if the
    /// array index `%a` is not the task's number, or if the path has a `%` or a backslash.
    fn output_option(&self, array: &JobArray) -> OsString {
        let work = self.scripts.work.as_os_str().as_bytes();
        let has_pattern_characters = work.contains(&b'%') || work.contains(&b'\\');
        let mut option = OsString::from("--output=");
        if array.task_offset == 0 && !has_pattern_characters {
            option.push(self.scripts.task_file(&array.step, "%a", "log"));
        } else {
            option.push("/dev/null");
        }
        option
    }
}

/// The options that make `array` wait until all arrays of the previous step have succeeded.
fn dependency_options(array: &JobArray, earlier: &[JobArray]) -> Vec<String> {
    let mut earlier_steps = earlier.iter().map(|earlier_array| &earlier_array.step);
    let Some(previous_step) = earlier_steps.rfind(|&step| *step != array.step) else {
        return Vec::new();
    };
    let job_ids: Vec<&str> = earlier
        .iter()
        .filter(|earlier_array| earlier_array.step == *previous_step)
        .map(|earlier_array| earlier_array.job_id.as_str())
        .collect();
    vec![
        format!("--dependency=afterok:{}", job_ids.join(":")),
        // Without this, a job whose dependency has failed stays in the queue for ever.
        "--kill-on-invalid-dep=yes".to_owned(),
    ]
}

/// The value that the user's `--sbatch` words give to an option that goes by any of `names`.
///
/// It may be written as `--name value`, `--name=value`, `-N value` or `-Nvalue`. The last one wins.
pub fn user_option<'a>(words: &'a [String], names: &[&str]) -> Option<&'a str> {
    (0..words.len()).rev().find_map(|index| {
        names.iter().find_map(|name| match words[index].strip_prefix(name)? {
            "" => words.get(index + 1).map(String::as_str),
            attached if name.starts_with("--") => attached.strip_prefix('='),
            attached => Some(attached),
        })
    })
}
