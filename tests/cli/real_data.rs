//! Published figures and real dumps. These tests read `../shared/data`.
//!
//! "The paper" is *StaTIX: Statistical Type Inference on Linked Data* (Lutov and others, 2018).
//! `f1h` and `lf1` are F1 scores of types against stated classes; see "Scores" in `docs/method.md`.

use std::fs::File;
use std::os::unix::fs::symlink;

use flate2::read::MultiGzDecoder;

use crate::support::{Sandbox, clusters, halves_by_subject, shared_data, table_rows};

/// Each dataset of the paper, with its published LF1 without and with the reduction of links.
const PAPER_SCORES: [(&str, f64, f64); 11] = [
    ("museum.rdf", 0.866, 0.866),
    ("soccerplayer.rdf", 0.789, 0.789),
    ("country.rdf", 0.840, 0.840),
    ("politician.rdf", 0.732, 0.756),
    ("film.rdf", 1.0, 1.0),
    ("mixen.rdf", 0.505, 0.751),
    ("gendr_gene_expression.nq", 0.806, 0.806),
    ("lsr.nq", 0.912, 0.990),
    ("bauhist-fotosamm.nt", 1.0, 1.0),
    ("schools.nt", 1.0, 1.0),
    ("hist_munic_reg.nt", 0.950, 0.958),
];

/// A sandbox in which `data` leads to the datasets.
fn sandbox_with_data() -> Sandbox {
    let sandbox = Sandbox::new();
    symlink(shared_data(), sandbox.path("data")).unwrap();
    sandbox
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_papers_table_is_reproduced() {
    let sandbox = sandbox_with_data();
    for (file, plain_lf1, reduced_lf1) in PAPER_SCORES {
        let dump = format!("data/paper/{file}.gz");
        let truth = format!("data/paper/truth/{}.cnl", file.split('.').next().unwrap());
        let plain_flags = "--method paper --no-reduce --top-level";
        sandbox.ok(&format!("statix infer {dump} {plain_flags} -o plain.cnl"));
        sandbox.ok(&format!("statix compat -f -m -r mw -o reduced.cnl -e stated.cnl {dump}"));
        assert!((sandbox.score(&truth, "plain.cnl", "lf1") - plain_lf1).abs() < 0.005, "{file}");
        assert!(sandbox.score(&truth, "reduced.cnl", "lf1") > reduced_lf1 - 0.015, "{file}");
        let stated_classes = clusters(&sandbox.text("stated.cnl"));
        assert_eq!(stated_classes, clusters(&sandbox.text(&truth)), "{file}");
    }
}

/// xmeasures is the tool that the paper scored with. The table has its scores for the results of
/// the original program.
#[test]
#[ignore = "needs ../shared/data"]
fn eval_gives_the_scores_of_xmeasures() {
    let sandbox = sandbox_with_data();
    for row in table_rows(&sandbox.text("data/paper/original/scores.tsv")) {
        let (dataset, scores) = row.split_first().unwrap();
        let truth = format!("data/paper/truth/{dataset}.cnl");
        let types = format!("data/paper/original/{dataset}.cnl");
        for (metric, printed) in ["f1h", "f1h_unweighted", "lf1"].into_iter().zip(scores) {
            let expected: f64 = printed.parse().unwrap();
            assert!((sandbox.score(&truth, &types, metric) - expected).abs() < 1e-5, "{row:?}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_default_method_keeps_its_accuracy() {
    let sandbox = sandbox_with_data();
    let files_in =
        |folder: &str| sandbox.list(folder).iter().map(|file| format!("{folder}/{file}")).collect();
    let collections = [
        (PAPER_SCORES.map(|(file, ..)| format!("data/paper/{file}.gz")).to_vec(), 0.88),
        (files_in("data/lod"), 0.86),
        (files_in("data/lod2"), 0.82),
    ];
    for (files, least_mean_f1h) in collections {
        let mut f1h_sum = 0.0;
        for file in &files {
            sandbox.ok(&format!("statix infer {file} -o types.cnl"));
            f1h_sum += sandbox.score(file, "types.cnl", "f1h");
        }
        let mean_f1h = f1h_sum / files.len() as f64;
        assert!(mean_f1h >= least_mean_f1h, "{mean_f1h} on {files:?}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn dumps_run_as_they_are_published() {
    let sandbox = sandbox_with_data();
    for file in sandbox.list("data/raw") {
        let outcome = sandbox.run(&format!("statix infer data/raw/{file} --stats stats.json"));
        assert_eq!(outcome.status, Some(0), "{file}: {}", outcome.stderr);
        let stats = sandbox.json("stats.json");
        assert!(stats["triples"].as_u64() > Some(10_000), "{file}: {}", outcome.stderr);
        let has_broken_statements = file == "nobel.ttl.gz";
        assert_eq!(stats["skipped"] != 0, has_broken_statements, "{file}: {}", outcome.stderr);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_catalogue_of_rdf_xml_and_an_hdt_file_from_another_writer_are_read_whole() {
    let sandbox = sandbox_with_data();
    let summary = sandbox.ok("statix infer data/published/snikmeta.hdt --strict");
    assert!(summary.starts_with("328 triples"));
    sandbox.ok("statix infer data/published/gutenberg.tar.zst --stats stats.json");
    let stats = sandbox.json("stats.json");
    assert_eq!([&stats["documents"], &stats["triples"], &stats["skipped"]], [14_410, 2_072_891, 0]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn saved_types_give_real_graphs_the_memberships_that_were_inferred() {
    let sandbox = sandbox_with_data();
    for name in ["lod/aifb", "lod/db93k", "lod/fb15k237", "lod2/fibo", "lod2/qudt"] {
        assert!(sandbox.score_reassignment(&format!("data/{name}.nt.gz"), "") >= 0.99, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn saved_types_fit_the_unseen_half_of_real_graphs_about_as_well_as_the_seen_one() {
    let sandbox = Sandbox::new();
    for name in ["lod/aifb", "lod/db93k", "lod2/qudt", "many/dbpedia", "many/wikidata"] {
        let file = File::open(shared_data().join(format!("{name}.nt.gz"))).unwrap();
        let dump = std::io::read_to_string(MultiGzDecoder::new(file)).unwrap();
        let (first, second) = halves_by_subject(&dump);
        sandbox.put("first.nt", first);
        sandbox.put("second.nt", second);
        sandbox.ok("statix infer first.nt -o types.statix -o inferred.cnl");
        sandbox.ok("statix assign --types types.statix second.nt -o assigned.cnl");
        let assigned = sandbox.score("second.nt", "assigned.cnl", "f1h");
        let inferred = sandbox.score("first.nt", "inferred.cnl", "f1h");
        assert!(assigned > inferred - 0.05, "{name}: {assigned} against {inferred}");
    }
}
