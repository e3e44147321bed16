//! `eval`: score a clustering against a ground truth.

use std::io::Read;
use std::path::Path;

use super::session::Session;
use crate::error::{Error, Result};
use crate::eval::{Scores, read_clusters, score};
use crate::ingest::{InstanceTable, Needs};
use crate::options::Options;
use crate::read::{Source, open_text};
use crate::runtime::progress::Progress;

/// Scores the `.cnl` file `found` against `truth`, which is another or RDF with stated classes.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (truth, found) = (folder.path().join("truth.cnl"), folder.path().join("found.cnl"));
/// std::fs::write(&truth, "0 1\n2 3\n")?;
/// std::fs::write(&found, "0 1 2 3\n")?;
/// let scores = statix::evaluate(&truth, &found, &statix::Options::default(), &())?;
/// assert_eq!((scores.precision, scores.recall), (0.5, 1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn evaluate(
    truth: &Path,
    found: &Path,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Scores> {
    let session = Session::open(&[truth], [].iter(), options, progress)?;
    let (job, store) = (&session.job, &session.job.store);
    let [source] = &Source::list(&[found], options)?[..] else {
        return Err(Error::Usage(format!("{} must be one .cnl file", found.display())));
    };
    let found = read_clusters(store, open_text(source, job.limits)?, &source.name)?;
    let found: Vec<&[u64]> = found.view().iter().collect();
    let against = |classes: Vec<&[u64]>| match classes.iter().all(|class| class.is_empty()) {
        true => {
            Err(Error::input(&truth.display().to_string(), "it holds no classes to score against"))
        }
        false => score(job, &classes, &found),
    };
    match &session.sources[..] {
        [source] if source.size.is_none() || holds_clusters(open_text(source, job.limits)) => {
            let truth = read_clusters(store, open_text(source, job.limits)?, &source.name)?;
            job.run(|| against(truth.view().iter().collect()))
        }
        _ => session.run(Needs::PROPERTIES, |dataset| {
            let classes = InstanceTable::open(store, dataset)?.members_of_classes()?;
            against(classes.view().iter().collect())
        }),
    }
}

/// No RDF syntax starts with a digit.
fn holds_clusters(text: Result<impl Read>) -> bool {
    let mut head = Vec::new();
    let _ = text.map(|text| text.take(64 << 10).read_to_end(&mut head));
    let mut lines = head
        .split(|byte| b"\r\n".contains(byte))
        .filter_map(|line| line.trim_ascii_start().first());
    lines.find(|&&first| first != b'#').is_some_and(u8::is_ascii_digit)
}
