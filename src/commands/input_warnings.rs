//! Tells the user, after ingest, what was wrong with the input: files and lines that could not be
//! read, and signs that the options do not suit the data.

use crate::ingest::{Dataset, FailedFile, PassedOver, Role, SkippedLine};
use crate::job::Job;
use crate::rdf::wikibase;
use crate::setting::Setting;

/// At most this many faults of one kind get a warning each.
const MAX_WARNINGS: usize = 20;

/// Whether a dump is the job's main input, or one that `--sample` or `--labels-from` names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InputKind {
    Main,
    Auxiliary,
}

pub(super) fn warn_about_input(job: &Job<'_>, dataset: &Dataset, kind: InputKind) {
    warn_about_faults(job, dataset);
    warn_about_content(job, dataset, kind);
}

fn warn_about_faults(job: &Job<'_>, dataset: &Dataset) {
    let progress = job.progress;
    let summary = &dataset.catalog.summary;
    let faults = &dataset.catalog.faults;
    for FailedFile { file, reason, triples_kept } in faults.failed_files.iter().take(MAX_WARNINGS) {
        progress.warn(&format!("{file}: not read whole, {triples_kept} statements kept: {reason}"));
    }
    if faults.dropped > 0 {
        progress.warn(&format!(
            "JSON-LD statements dropped, as no context maps their keys to IRIs: {}",
            faults.dropped
        ));
    }
    for PassedOver { file, reason, .. } in summary.passed_over.iter().take(MAX_WARNINGS) {
        progress.warn(&format!("{file}: passed over: {reason}"));
    }
    for skipped in summary.skipped_lines.iter().take(MAX_WARNINGS) {
        let SkippedLine { file, line, reason, excerpt, .. } = skipped;
        progress.warn(&format!("{file}:{line}: skipped: {reason}: {excerpt}"));
    }
    let totals = [
        (summary.passed_over_count, "files were passed over"),
        (summary.skipped, "lines were skipped"),
        (faults.failed, "files were not read whole"),
    ];
    for (count, fault) in totals {
        if count > MAX_WARNINGS as u64 {
            let stats = job.options.name_of(Setting::Stats);
            progress.warn(&format!("in all, {count} {fault}; see {stats} for more of them"));
        }
    }
    if summary.mended > 0 {
        progress.note(&format!("faults mended, whose meaning was plain: {}", summary.mended));
    }
}

/// Warns if the input is empty, or if the Wikidata preset is missing or out of place.
fn warn_about_content(job: &Job<'_>, dataset: &Dataset, kind: InputKind) {
    let progress = job.progress;
    let has_preset = job.options.direct_claims;
    let preset = job.options.name_of(Setting::Preset("wikidata"));
    // The terms are sorted, so this finds the first one in the namespace of claims, if there is
    // any.
    let terms = &dataset.vocabulary().terms;
    let first_claim = terms.get(terms.partition_point(|term| term.as_str() < wikibase::CLAIMS));
    if !has_preset && first_claim.is_some_and(|term| term.starts_with(wikibase::CLAIMS)) {
        progress.warn(&format!(
            "this looks like Wikidata; try {preset}, which reads its classes and direct claims"
        ));
    }
    let mut roles = dataset.vocabulary().items.iter().map(|item| item.role);
    let has_property_or_class = roles.any(|role| role.is_outgoing() || role == Role::Class);
    if dataset.catalog.summary.triples == 0 {
        progress.warn("the input holds no statements");
    } else if has_preset && !has_property_or_class && kind == InputKind::Main {
        progress.warn(&format!(
            "the preset leaves no instance with a property or a class, as the input has no \
             direct claim of a Wikibase; leave out {preset}",
        ));
    }
}
