//! The values of flags, and the flags that `compat` shares with the other commands.

use std::path::PathBuf;

use clap::Args;
use statix::{Options, Resolution};

use crate::cli::flags::flag;

#[derive(Args)]
pub struct ResourceArgs {
    /// The heap budget, such as 512M or 4G [default: half of what the machine or job allows]
    #[arg(long, value_name = "SIZE", help_heading = "Resources", value_parser = size)]
    memory: Option<u64>,
    /// The number of threads [default: one for each core that the job may use]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<usize>,
    /// Keep the work in this directory, and resume from it [default: a temporary one]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    work: Option<PathBuf>,
}

impl ResourceArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.setting_names = flag;
        (options.memory, options.threads, options.work) =
            (self.memory, self.threads, self.work.clone());
        options
    }
}

pub fn iri(text: &str) -> Result<String, String> {
    Ok(text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(text).to_owned())
}

/// Reads a size such as `512M` or `1.5GiB`. Units are binary.
pub fn size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&name| name == unit.trim_end_matches('B').trim_end_matches('I'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 512M or 4G".into()),
    }
}

pub fn task(text: &str) -> Result<(usize, usize), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(task, tasks)| Some((task.parse().ok()?, tasks.parse().ok()?)));
    numbers.ok_or_else(|| "expected a task and the number of tasks, such as 0/4".into())
}

pub fn resolution(value: f64) -> Resolution {
    if value == -1.0 { Resolution::Automatic } else { Resolution::Fixed(value) }
}

/// `IRI=FILE`. Either may hold a `=`, so the first split that names a file wins.
pub fn context(text: &str) -> Result<(String, std::path::PathBuf), String> {
    let mut splits =
        text.match_indices('=').map(|(at, _)| (&text[..at], std::path::Path::new(&text[at + 1..])));
    let (name, file) = splits
        .clone()
        .find(|own| own.1.exists())
        .or(splits.next_back())
        .ok_or("expected IRI=FILE")?;
    Ok((iri(name)?, file.to_owned()))
}
