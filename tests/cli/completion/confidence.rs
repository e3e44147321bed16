//! The confidences of `complete` are probabilities, and its estimate of its accuracy is honest.
//!
//! That estimate is the *check* in `--stats`: the precision and recall on typed instances whose
//! classes were hidden from the model.

use std::collections::BTreeSet;

use super::table::confidences;
use crate::support::{Sandbox, TYPE, array, generated, line_set, link, things};

/// A dump whose properties decide the class only in part: each of ten is likelier for an `A` than
/// for a `B`. Every third class is left out, and returned in the form `instance class`.
fn noisy_classes() -> (String, BTreeSet<String>) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut dump = String::new();
    let mut hidden = BTreeSet::new();
    for n in 0..6000 {
        let class = ["A", "B"][n % 2];
        let probability = if class == "A" { 0.65 } else { 0.35 };
        let properties: Vec<&str> = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"]
            .into_iter()
            .filter(|_| random.f64() < probability)
            .chain(["label"])
            .collect();
        let is_hidden = n % 3 == 0;
        let stated_class = if is_hidden { "" } else { class };
        dump += &things(&format!("x{n}-"), 1, stated_class, &properties.join(" "));
        if is_hidden {
            hidden.insert(format!("x{n}-0 {class}"));
        }
    }
    (dump, hidden)
}

#[test]
fn confidences_are_calibrated_and_do_not_depend_on_the_resources() {
    let (dump, hidden) = noisy_classes();
    let sandbox = Sandbox::with("dump.nt", dump);
    let table = sandbox.ok("statix complete dump.nt -o - --threads 2");
    assert!(table == sandbox.ok("statix complete dump.nt -o - --memory 16M"));

    // In each band, the mean confidence must be near the share of statements that are right.
    for band in [0.5..0.7, 0.7..0.9, 0.9..1.01] {
        let mut errors = Vec::new();
        for (statement, printed) in confidences(&table) {
            let confidence: f64 = printed.parse().unwrap();
            if band.contains(&confidence) {
                errors.push(confidence - f64::from(hidden.contains(&statement)));
            }
        }
        let count = errors.len();
        let mean_error = errors.iter().sum::<f64>() / count as f64;
        assert!(count > 100 && mean_error.abs() < 0.08, "{band:?}: {mean_error} over {count}");
    }
}

#[test]
fn top_and_min_confidence_select_statements_and_change_no_confidence() {
    let dump = generated("--shape wikidata --triples 50000 --classes 300 --typed 0.7");
    let sandbox = Sandbox::with("dump.nt", dump);
    let complete = |flags: &str| {
        confidences(&sandbox.ok(&format!("statix complete dump.nt -o - --work w {flags}")))
    };
    let all = complete("--min-confidence 0");
    for flags in ["", "--min-confidence 0.9", "--top 1", "--top 50 --min-confidence 0.9"] {
        let selected = complete(flags);
        assert!(selected.len() > 100 && selected.len() < all.len(), "{flags}");
        for (statement, confidence) in &selected {
            assert_eq!(all[statement], *confidence, "{flags}: {statement}");
        }
    }
    assert!(complete("--top 1000 --min-confidence 0.9") == complete("--min-confidence 0.9"));
}

#[test]
#[ignore = "slow; .ci/run runs it"]
fn slow_the_check_foretells_precision_and_recall() {
    let flags = "--shape wikidata --triples 400000 --classes 300";
    let dump = generated(&format!("{flags} --typed 0.7"));
    let all_classes = generated(&format!("{flags} --classes-only"));
    let stated = line_set(&dump);
    let hidden: Vec<&str> =
        all_classes.lines().filter(|line| line.contains(TYPE) && !stated.contains(line)).collect();

    let sandbox = Sandbox::with("dump.nt", &dump);
    let job = "statix complete dump.nt -o - --to nt --no-entailed --stats stats.json";
    let output = sandbox.ok(job);
    let predicted = line_set(&output);
    let correct = hidden.iter().filter(|line| predicted.contains(*line)).count() as f64;
    let precision = correct / predicted.len() as f64;
    let recall = correct / hidden.len() as f64;

    let check = &sandbox.json("stats.json")["checks"][0];
    for (metric, actual) in [("precision", precision), ("recall", recall)] {
        let estimate = check[metric].as_f64().unwrap();
        assert!(actual > 0.9 && (estimate - actual).abs() < 0.04, "{actual}: {check}");
    }
}

#[test]
fn the_check_claims_no_success_on_random_classes() {
    // Each typed instance links to an untyped twin with the same properties. If its hidden class
    // leaked to the twin, the link would give the class away.
    let mut random = fastrand::Rng::with_seed(1);
    let pair = |number: usize| {
        let properties: Vec<String> = (0..8).map(|_| format!("p{}", random.u8(..40))).collect();
        let properties = properties.join(" ") + " next";
        things(&format!("x{number}-"), 1, &format!("C{}", random.u8(..5)), &properties)
            + &things(&format!("y{number}-"), 1, "", &properties)
            + &link(&format!("x{number}-0"), "twin", &format!("y{number}-0"))
            + &link(&format!("y{number}-0"), "twin", &format!("z{number}"))
    };
    let sandbox = Sandbox::with("dump.nt", (0..1500).map(pair).collect::<String>());
    sandbox.ok("statix complete dump.nt --stats stats.json");
    let stats = sandbox.json("stats.json");
    let checks = array(&stats["checks"]);
    assert!(checks.len() == 2 && checks[0]["held_out"] == 1500, "{stats}");
    assert!(checks.iter().all(|check| check["recall"].as_f64().unwrap() < 0.05), "{stats}");
}
