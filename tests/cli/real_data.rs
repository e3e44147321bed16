//! Published figures and real dumps. These tests read `../shared/data`.

use std::os::unix::fs::symlink;

use crate::support::sandbox::*;

/// The paper's LF1 without reduction and with it, at all levels.
const PAPER: [(&str, f64, f64); 11] = [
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

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    symlink(shared_data(), sandbox.path("data")).unwrap();
    sandbox
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_papers_table_is_reproduced() {
    let sandbox = sandbox();
    for (file, plain, reduced) in PAPER {
        let truth = format!("data/paper/truth/{}.cnl", file.split('.').next().unwrap());
        sandbox.ok(&format!(
            "statix infer data/paper/{file}.gz --method paper --no-reduce --top-level -o plain.cnl"
        ));
        sandbox.ok(&format!(
            "statix compat -f -m -r mw -o reduced.cnl -e stated.cnl data/paper/{file}.gz"
        ));
        assert!((sandbox.score(&truth, "plain.cnl", "lf1") - plain).abs() < 0.005, "{file}");
        assert!(sandbox.score(&truth, "reduced.cnl", "lf1") > reduced - 0.015, "{file}");
        assert_eq!(
            clusters(&sandbox.text("stated.cnl")),
            clusters(&sandbox.text(&truth)),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn eval_gives_the_scores_of_xmeasures() {
    let sandbox = sandbox();
    for row in sandbox.text("data/paper/original/scores.tsv").lines().skip(1) {
        let fields: Vec<&str> = row.split('\t').collect();
        let [truth, found] =
            ["truth", "original"].map(|folder| format!("data/paper/{folder}/{}.cnl", fields[0]));
        for (name, expected) in ["f1h", "f1h_unweighted", "lf1"].into_iter().zip(&fields[1..]) {
            assert!(
                (sandbox.score(&truth, &found, name) - expected.parse::<f64>().unwrap()).abs()
                    < 1e-5,
                "{row}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_default_method_keeps_its_accuracy() {
    let sandbox = sandbox();
    let all =
        |folder: &str| sandbox.list(folder).iter().map(|file| format!("{folder}/{file}")).collect();
    for (files, least) in [
        (PAPER.map(|(file, ..)| format!("data/paper/{file}.gz")).to_vec(), 0.88),
        (all("data/lod"), 0.86),
        (all("data/lod2"), 0.82),
    ] {
        let f1h = |file: &String| {
            sandbox.ok(&format!("statix infer {file} -o found.cnl"));
            sandbox.score(file, "found.cnl", "f1h")
        };
        let mean = files.iter().map(f1h).sum::<f64>() / files.len() as f64;
        assert!(mean >= least, "{mean} on {files:?}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn dumps_run_as_they_are_published() {
    let sandbox = sandbox();
    for file in sandbox.list("data/raw") {
        let outcome = sandbox.run(&format!("statix infer data/raw/{file} --stats stats.json"));
        let stats = sandbox.json("stats.json");
        assert!(
            outcome.status == Some(0) && stats["triples"].as_u64() > Some(10_000),
            "{file}: {}",
            outcome.err
        );
        assert_eq!(stats["skipped"] == 0, file != "nobel.ttl.gz", "{file}: {}", outcome.err);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_catalogue_of_rdf_xml_and_an_hdt_file_from_another_writer_are_read_whole() {
    let sandbox = sandbox();
    assert!(
        sandbox.ok("statix infer data/published/snikmeta.hdt --strict").starts_with("328 triples")
    );
    sandbox.ok("statix infer data/published/gutenberg.tar.zst --stats stats.json");
    let stats = sandbox.json("stats.json");
    assert_eq!([&stats["documents"], &stats["triples"], &stats["skipped"]], [14_410, 2_072_891, 0]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn saved_types_give_real_graphs_their_own_memberships() {
    let sandbox = Sandbox::new();
    for name in ["lod/aifb", "lod/db93k", "lod/fb15k237", "lod2/fibo", "lod2/qudt"] {
        let input = format!("'{}'", shared_data().join(format!("{name}.nt.gz")).display());
        assert!(crate::stored::saved_types::fidelity(&sandbox, &input, "") >= 0.99, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn saved_types_fit_the_unseen_half_of_real_graphs_about_as_well_as_its_inferred_types() {
    let sandbox = Sandbox::new();
    for name in ["lod/aifb", "lod/db93k", "lod2/qudt", "many/dbpedia", "many/wikidata"] {
        let file = std::fs::File::open(shared_data().join(format!("{name}.nt.gz"))).unwrap();
        let text = std::io::read_to_string(flate2::read::MultiGzDecoder::new(file)).unwrap();
        let (first, second) = crate::stored::saved_types::halves(&text);
        sandbox.put("first.nt", first);
        sandbox.put("second.nt", second);
        sandbox.ok("statix infer first.nt -o types.statix");
        sandbox.ok("statix assign --types types.statix second.nt -o assigned.cnl");
        sandbox.ok("statix infer second.nt -o inferred.cnl");
        let assigned = sandbox.score("second.nt", "assigned.cnl", "f1h");
        let inferred = sandbox.score("second.nt", "inferred.cnl", "f1h");
        assert!(assigned > inferred - 0.05, "{name}: {assigned} against {inferred}");
    }
}
