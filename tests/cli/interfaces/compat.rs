//! `compat`: the effect of each of the original program's flags.

use crate::support::sandbox::*;

fn found(
    sandbox: &Sandbox,
    flags: &str,
) -> std::collections::BTreeSet<std::collections::BTreeSet<u64>> {
    clusters(&sandbox.ok(&format!("statix compat {flags} -o - dump.nt")))
}

/// Instances 0 and 1 are alike, 2 is half like them, and 3, which has no class, barely.
fn small() -> Sandbox {
    Sandbox::with(
        "dump.nt",
        [things("a", 2, "A", "p q"), things("b", 1, "B", "p r"), things("c", 1, "", "p r s t")]
            .concat(),
    )
}

fn network(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    sandbox.ok(&format!("statix compat {flags} -p - dump.nt")).lines().map(str::to_owned).collect()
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
    assert_eq!(found(&sandbox, "--filter"), [(0..20).collect(), (20..30).collect()].into());
    assert_eq!(found(&sandbox, "-u"), found(&sandbox, ""));
}

#[test]
fn levels_reduction_and_scale() {
    let sandbox =
        Sandbox::with("dump.nt", generated("--triples 4000 --classes 8 --several 0.1 --seed 2"));
    let (plain, levels) = (found(&sandbox, ""), found(&sandbox, "-m"));
    assert!(plain.is_subset(&levels) && levels.len() > plain.len());
    assert!(
        found(&sandbox, "-m -r mw") != levels
            && found(&sandbox, "-m -r mw") == found(&sandbox, "--multi-level --reduce a")
    );
    assert!(
        found(&sandbox, "-s 4").len() > plain.len()
            && found(&sandbox, "--scale 0.001").len() < plain.len()
    );
    assert_ne!(found(&sandbox, "-m -s -1"), levels);
    sandbox.fails("statix compat -r x dump.nt", 2, &["--reduce"]);
    sandbox.fails("statix compat -s 0 dump.nt", 2, &["resolution"]);
}

#[test]
fn network_similarity_self_links_and_cut() {
    let sandbox = small();
    // The squared weights are 1/4 for p, 1/2 for q and r, and 1 for s and t.
    let lines = network(&sandbox, "");
    assert_eq!(
        lines,
        [
            "/Graph weighted:1 validated:1",
            "/Nodes 4",
            "/Edges",
            "0> 1:1 2:0.33333334 3:0.17407766",
            "1> 2:0.33333334 3:0.17407766",
            "2> 3:0.52223295",
            "3>"
        ]
    );
    assert!(!sandbox.path("dump.cnl").exists());
    assert!(network(&sandbox, "-j")[4].starts_with("1> 2:0.261203"), "0.5 / (0.5 + 2 * 0.707)");
    assert_eq!(network(&sandbox, "-w")[5], "2> 2:1 3:0.52223295");
    assert_eq!(network(&sandbox, "-c 0.1")[4], "1> 2:0.33333334");
    assert_eq!(network(&sandbox, "-f")[5..], ["2> 2147483651:0.52223295", "2147483651>"]);
}

#[test]
fn names_and_ground_truth() {
    let sandbox = small();
    sandbox.ok("statix compat -f -n ids -e truth.cnl -l labels dump.nt");
    assert!(
        sandbox.text("ids").starts_with("0\t<http://e.org/a0>\n")
            && sandbox.text("ids").ends_with("\n2147483651\t<http://e.org/c0>\n")
    );
    assert!(sandbox.text("truth.cnl").ends_with("\n0 1\n2\n"));
    assert_eq!(sandbox.text("labels"), "<http://e.org/A>\n<http://e.org/B>\n");
    assert!(sandbox.ok("statix compat --id-name - dump.nt").ends_with("\n3\t<http://e.org/c0>\n"));
}

#[test]
fn hints_from_a_file_the_classes_the_terminal_or_a_sample() {
    let sandbox = small();
    sandbox.put("hints", "# ignore p\n0 <http://e.org/p>\n");
    assert_eq!(network(&sandbox, "-b hints")[3], "0> 1:1");
    let derived = network(&sandbox, "-b -");
    assert_eq!(
        sandbox.text("dump.ipl"),
        "0.01 <http://e.org/p>\n1 <http://e.org/q>\n1 <http://e.org/r>\n"
    );
    assert!(derived == network(&sandbox, "-b dump.ipl") && derived != network(&sandbox, "-b -4"));
    assert!(sandbox.text("dump_4.ipl").starts_with("0.25 <http://e.org/p>\n"));
    let asked = sandbox.run("printf 'much\\n0\\n\\n7\\n' | statix compat -b -- dump.nt");
    assert!(asked.err.contains("<http://e.org/p> (4 statements)"), "{}", asked.err);
    assert_eq!(sandbox.text("dump.ipl"), "0 <http://e.org/p>\n0.7 <http://e.org/r>\n");
    sandbox.put("sample.nt", things("x", 3, "X", "p q") + &things("y", 3, "Y", "p r"));
    assert!(
        network(&sandbox, "-g sample.nt")[4].starts_with("1> 2:0.0000"),
        "p tells no classes apart"
    );
}

#[test]
fn hints_and_samples_steer_infer_too() {
    let sandbox = Sandbox::with(
        "dump.nt",
        things("a", 20, "", "p q r s t u a") + &things("b", 20, "", "p q r s t u b"),
    );
    sandbox.put("hints", "20 <http://e.org/a>\n20 http://e.org/b\n");
    sandbox.put(
        "sample.nt",
        things("a", 2, "A", "p q r s t u a") + &things("b", 2, "B", "p q r s t u b"),
    );
    let types =
        |flags| clusters(&sandbox.ok(&format!("statix infer dump.nt -o - --to cnl {flags}"))).len();
    assert_eq!(
        ["", "--hints hints", "--sample sample.nt", "--method paper --jaccard --resolution 0.1"]
            .map(types),
        // With the usual weights, the two are subtypes of one type.
        [3, 2, 2, 1]
    );
}

#[test]
fn version_and_help() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox.ok("statix compat -v").contains(env!("CARGO_PKG_VERSION"))
            && sandbox.ok("statix compat -h").contains("--brief-hints")
    );
}

#[test]
fn extracting_the_truth_does_not_cluster_unless_asked() {
    let sandbox = Sandbox::with("dump.nt", people_and_cities());
    sandbox.put("dump.cnl", "mine");
    sandbox.ok("statix compat -e truth.cnl dump.nt");
    assert_eq!(
        (clusters(&sandbox.text("truth.cnl")).len(), sandbox.text("dump.cnl")),
        (2, "mine".into())
    );
}
