//! `statix compat`, which takes the flags of the original StaTIX program. `docs/compat.md` lists
//! them, and these tests check the effect of each.
//!
//! Its outputs number the subjects from 0, in the order of their first appearance. Under `-f`, a
//! subject without a class is left out of the types, and its number has bit 31 set.

use std::collections::BTreeSet;

use crate::support::{Sandbox, clusters, generated, gzip, people_and_cities, things};

/// The members of each type that `compat` finds in the sandbox's `dump.nt`.
fn types_with(sandbox: &Sandbox, flags: &str) -> BTreeSet<BTreeSet<u64>> {
    clusters(&sandbox.ok(&format!("statix compat {flags} -o - dump.nt")))
}

/// Instances 0 and 1 are alike, 2 is half like them, and 3, which has no class, is barely so.
fn four_instances() -> Sandbox {
    let kinds =
        [things("a", 2, "A", "p q"), things("b", 1, "B", "p r"), things("c", 1, "", "p r s t")];
    Sandbox::with("dump.nt", kinds.concat())
}

/// The lines that head the similarity network of [`four_instances`].
const NETWORK_HEADER: [&str; 3] = ["/Graph weighted:1 validated:1", "/Nodes 4", "/Edges"];

/// The similarity network of [`four_instances`] that `-p` prints, as one line for each instance.
/// `1> 2:0.5` says that instances 1 and 2 have a similarity of 0.5.
fn network(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    let printed = sandbox.ok(&format!("statix compat {flags} -p - dump.nt"));
    printed.lines().skip(NETWORK_HEADER.len()).map(str::to_owned).collect()
}

#[test]
fn output_and_filter() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("data/packed.nq.gz", gzip(people_and_cities()));
    sandbox.ok("statix compat data/packed.nq.gz");
    assert_eq!(
        clusters(&sandbox.text("data/packed.cnl")),
        [(0..20).chain(30..32).collect(), (20..30).collect()].into()
    );
    assert_eq!(types_with(&sandbox, "--filter"), [(0..20).collect(), (20..30).collect()].into());
    assert_eq!(types_with(&sandbox, "-u"), types_with(&sandbox, ""));
}

#[test]
fn levels_reduction_and_scale() {
    let dump = generated("--triples 4000 --classes 8 --several 0.1 --seed 2");
    let sandbox = Sandbox::with("dump.nt", dump);
    let top_level = types_with(&sandbox, "");
    let all_levels = types_with(&sandbox, "-m");
    assert!(top_level.is_subset(&all_levels) && all_levels.len() > top_level.len());

    let reduced = types_with(&sandbox, "-m -r mw");
    assert!(reduced != all_levels);
    assert!(reduced == types_with(&sandbox, "--multi-level --reduce a"));

    assert!(types_with(&sandbox, "-s 4").len() > top_level.len());
    assert!(types_with(&sandbox, "--scale 0.001").len() < top_level.len());
    assert_ne!(types_with(&sandbox, "-m -s -1"), all_levels);

    sandbox.refuses("statix compat -r x dump.nt", &["--reduce"]);
    sandbox.refuses("statix compat -s 0 dump.nt", &["resolution"]);
}

#[test]
fn network_similarity_self_links_and_cut() {
    let sandbox = four_instances();
    // These are cosines. The squared weights are 1/4 for p, 1/2 for q and r, and 1 for s and t.
    let edges = [
        "0> 1:1 2:0.33333334 3:0.17407766",
        "1> 2:0.33333334 3:0.17407766",
        "2> 3:0.52223295",
        "3>",
    ];
    let printed = sandbox.ok("statix compat -p - dump.nt");
    assert_eq!(printed.lines().collect::<Vec<_>>(), [&NETWORK_HEADER[..], &edges].concat());
    assert!(!sandbox.path("dump.cnl").exists());
    // The weighted Jaccard similarity is 0.5 / (0.5 + 2 * 0.707).
    assert!(network(&sandbox, "-j")[1].starts_with("1> 2:0.261203"));
    assert_eq!(network(&sandbox, "-w")[2], "2> 2:1 3:0.52223295");
    assert_eq!(network(&sandbox, "-c 0.1")[1], "1> 2:0.33333334");
    assert_eq!(network(&sandbox, "-f")[2..], ["2> 2147483651:0.52223295", "2147483651>"]);
}

#[test]
fn names_and_ground_truth() {
    let sandbox = four_instances();
    sandbox.ok("statix compat -f -n ids -e truth.cnl -l labels dump.nt");
    let ids = sandbox.text("ids");
    assert!(ids.starts_with("0\t<http://e.org/a0>\n"));
    assert!(ids.ends_with("\n2147483651\t<http://e.org/c0>\n"));
    assert!(sandbox.text("truth.cnl").ends_with("\n0 1\n2\n"));
    assert_eq!(sandbox.text("labels"), "<http://e.org/A>\n<http://e.org/B>\n");
    assert!(sandbox.ok("statix compat --id-name - dump.nt").ends_with("\n3\t<http://e.org/c0>\n"));
}

/// A *hint* is a weight for a property. Hints that the program makes are saved in an `.ipl` file.
#[test]
fn hints_from_a_file_the_classes_the_terminal_or_a_sample() {
    let sandbox = four_instances();
    sandbox.put("hints", "# ignore p\n0 <http://e.org/p>\n");
    assert_eq!(network(&sandbox, "-b hints")[0], "0> 1:1");

    let from_classes = network(&sandbox, "-b -");
    let saved_hints = "0.01 <http://e.org/p>\n1 <http://e.org/q>\n1 <http://e.org/r>\n";
    assert_eq!(sandbox.text("dump.ipl"), saved_hints);
    assert!(from_classes == network(&sandbox, "-b dump.ipl"));
    assert!(from_classes != network(&sandbox, "-b -4"));
    assert!(sandbox.text("dump_4.ipl").starts_with("0.25 <http://e.org/p>\n"));

    // The answers are an invalid one and 0 for p, none for q, and 7 for r.
    let prompts = sandbox.run("printf 'much\\n0\\n\\n7\\n' | statix compat -b -- dump.nt").stderr;
    assert!(prompts.contains("<http://e.org/p> (4 statements)"), "{prompts}");
    assert_eq!(sandbox.text("dump.ipl"), "0 <http://e.org/p>\n0.7 <http://e.org/r>\n");

    // In this sample p tells no classes apart, so it gets almost no weight.
    sandbox.put("sample.nt", things("x", 3, "X", "p q") + &things("y", 3, "Y", "p r"));
    assert!(network(&sandbox, "-g sample.nt")[1].starts_with("1> 2:0.0000"));
}

#[test]
fn hints_and_samples_steer_infer_too() {
    let dump = things("a", 20, "", "p q r s t u a") + &things("b", 20, "", "p q r s t u b");
    let sample = things("a", 2, "A", "p q r s t u a") + &things("b", 2, "B", "p q r s t u b");
    let sandbox = Sandbox::with("dump.nt", dump);
    sandbox.put("sample.nt", sample);
    sandbox.put("hints", "20 <http://e.org/a>\n20 http://e.org/b\n");
    let type_count = |flags: &str| {
        clusters(&sandbox.ok(&format!("statix infer dump.nt -o - --to cnl {flags}"))).len()
    };
    // With the usual weights, the two kinds are subtypes of a third type.
    assert_eq!(type_count(""), 3);
    assert_eq!(type_count("--hints hints"), 2);
    assert_eq!(type_count("--sample sample.nt"), 2);
    assert_eq!(type_count("--method paper --jaccard --resolution 0.1"), 1);
}

#[test]
fn version_and_help() {
    let sandbox = Sandbox::new();
    assert!(sandbox.ok("statix compat -v").contains(env!("CARGO_PKG_VERSION")));
    assert!(sandbox.ok("statix compat -h").contains("--brief-hints"));
}

#[test]
fn extracting_the_truth_does_not_cluster_unless_asked() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("dump.cnl", "mine");
    sandbox.ok("statix compat -e truth.cnl dump.nt");
    assert_eq!(clusters(&sandbox.text("truth.cnl")).len(), 2);
    assert_eq!(sandbox.text("dump.cnl"), "mine");
}
