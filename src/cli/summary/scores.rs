//! The output of `eval`: a line for each measure of agreement between the discovered types and the
//! true classes. [`Scores`] defines the measures.

use statix::Scores;

pub fn scores(scores: &Scores) -> String {
    let rows = [
        ("F1h", scores.f1h),
        ("F1h unweighted", scores.f1h_unweighted),
        ("F1a", scores.f1a),
        ("LF1", scores.lf1),
        ("precision", scores.precision),
        ("recall", scores.recall),
    ];
    rows.map(|(name, score)| format!("{name:15} {score:.6}\n")).concat()
}
