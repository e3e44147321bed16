//! The tools by which other tests measure discovery: `statix eval`, and the generator of dumps.

use crate::support::{Sandbox, generated, gzip, line_set};

#[test]
fn eval_scores_a_worked_example() {
    // Each line of these files lists the instances of one class or type.
    let sandbox = Sandbox::with("truth.cnl", "\u{feff}# two classes\r\n0 1 2 3\r\n4 5\r\n");
    // The first two types tie for the first class, so their union is its match. Instance 9 has no
    // class and does not count.
    sandbox.put("types.cnl.gz", gzip("0> 1 0\n2 3:0.5 9\n3 4 5"));
    // These are the F1 scores of the best matches, averaged with the sizes as weights.
    let mean_over_classes: f64 = (4.0 * 2.0 / 3.0 + 2.0 * 0.8) / 6.0;
    let mean_over_types: f64 = (4.0 * 2.0 / 3.0 + 3.0 * 0.8) / 7.0;
    let expected_scores = [
        ("f1h", 2.0 * mean_over_classes * mean_over_types / (mean_over_classes + mean_over_types)),
        ("f1a", mean_over_classes.midpoint(mean_over_types)),
        ("precision", 8.0 / 9.0),
        ("recall", 1.0),
    ];
    for (metric, expected) in expected_scores {
        let score = sandbox.score("truth.cnl", "types.cnl.gz", metric);
        assert!((score - expected).abs() < 1e-12, "{metric}");
    }
    sandbox.put("bad.cnl", "0 1\n2 x\n");
    sandbox.fails("statix eval --truth truth.cnl bad.cnl", &["bad.cnl:2"]);
}

#[test]
fn the_generated_wikidata_shape_has_the_intended_proportions() {
    let flags = "--shape wikidata --triples 200000";
    let text = generated(flags);
    assert!(line_set(&text) == line_set(&generated(&format!("{flags} --shuffled"))));
    let is_link =
        |line: &&str| line.contains("/direct/") && line.contains("> <http") && !line.contains('"');
    let link_count = text.lines().filter(is_link).count() as f64;

    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok("statix infer dump.nt --stats stats.json");
    let stats = sandbox.json("stats.json");
    let count = |name: &str| stats[name].as_f64().unwrap();
    assert!((0.28..0.38).contains(&(link_count / count("triples"))), "{link_count}");
    assert!((35.0..55.0).contains(&(count("triples") / count("instances"))));
    assert!((0.2..0.4).contains(&(count("signatures") / count("instances"))));
}
