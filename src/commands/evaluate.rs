//! `statix eval`: scores a clustering against a ground truth.
//!
//! The clustering is a `.cnl` file, which has a line of instance ids for each cluster. The truth is
//! another such file, or an RDF dump whose stated classes are the true clusters.

use std::io::Read;
use std::path::Path;

use super::session::{Session, Start};
use crate::error::{Error, Result};
use crate::eval::{Scores, read_clusters, score};
use crate::ingest::{InstanceTable, Needs};
use crate::options::Options;
use crate::read::{Source, open_text};
use crate::runtime::progress::Progress;

/// This much of a file is read to tell `.cnl` from RDF.
const SNIFFED_BYTES: u64 = 64 << 10;

/// Scores the `.cnl` file `found` against `truth`, which is another `.cnl` file or RDF with stated
/// classes.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let [truth, found] = ["truth.cnl", "found.cnl"].map(|name| folder.path().join(name));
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
    let session = Session::open(Start::paths(&[truth]), &[], options, progress)?;
    let job = &session.job;
    let read_cnl =
        |source: &Source| read_clusters(&job.store, open_text(source, job.limits)?, &source.name);
    let [clustering] = &Source::list(&[found], options)?[..] else {
        return Err(Error::Usage(format!("{} must be one .cnl file", found.display())));
    };
    let clusters = read_cnl(clustering)?;
    let clusters: Vec<&[u64]> = clusters.view().iter().collect();
    let score_against = |classes: Vec<&[u64]>| {
        if classes.iter().all(|class| class.is_empty()) {
            let name = truth.display().to_string();
            return Err(Error::input(&name, "it holds no classes to score against"));
        }
        score(job, &classes, &clusters)
    };
    match &session.sources[..] {
        // A pipe, which has no size, cannot be read twice. So it is taken for `.cnl` unseen.
        [source] if source.size.is_none() || looks_like_cnl(open_text(source, job.limits)) => {
            let classes = read_cnl(source)?;
            job.run(|| score_against(classes.view().iter().collect()))
        }
        _ => session.with_dataset(Needs::PROPERTIES, |dataset| {
            let classes = InstanceTable::open(&job.store, dataset)?.members_of_classes()?;
            score_against(classes.view().iter().collect())
        }),
    }
}

/// Whether the first line that is not a comment starts with a digit, as it does in no RDF syntax.
fn looks_like_cnl(text: Result<impl Read>) -> bool {
    let mut head = Vec::new();
    if let Ok(text) = text {
        // An error comes up again when the file is really read.
        let _ = text.take(SNIFFED_BYTES).read_to_end(&mut head);
    }
    let lines = head.split(|byte| b"\r\n".contains(byte));
    let mut first_bytes = lines.filter_map(|line| line.trim_ascii_start().first());
    first_bytes.find(|&&byte| byte != b'#').is_some_and(u8::is_ascii_digit)
}
