//! `complete`: missing and doubtful type statements.

use crate::sandbox::*;

const SUBCLASS: &str = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>";

/// The rows of a table as `instance class`, without the namespace.
fn rows(table: &str) -> Vec<String> {
    let short = |line: &str| {
        line.replace("<http://e.org/", "")
            .replace('>', "")
            .split('\t')
            .take(2)
            .collect::<Vec<_>>()
            .join(" ")
    };
    table.lines().skip(1).map(short).collect()
}

fn added(text: &str, flags: &str) -> Vec<String> {
    rows(&Sandbox::with("dump.nt", text).ok(&format!("statix complete dump.nt -o - {flags}")))
}

#[test]
fn untyped_and_partly_typed_instances_get_what_they_lack() {
    let text = [
        things("article", 40, "Work Article", "title year"),
        things("book", 10, "Work Book", "title year"),
        things("partly", 1, "Article", "title year"),
        things("like", 1, "", "title year extra"),
        things("unlike", 1, "", "other"),
        things("new", 9, "", "title tempo key bars"),
    ];
    assert_eq!(added(&text.concat(), ""), ["partly0 Work", "like0 Article", "like0 Work"]);
    assert_eq!(added(&text.concat(), "--min-confidence 0.9").len(), 2);
}

#[test]
fn the_papers_features_are_outgoing_only() {
    let link = |n: usize| {
        format!(
            "<http://e.org/hub> <http://e.org/likes> <http://e.org/{}> .\n",
            ["a0", "a1", "x0"][n]
        )
    };
    let text = [
        things("a", 2, "A", "p"),
        things("b", 9, "B", "p"),
        things("x", 1, "", "p"),
        (0..3).map(link).collect(),
    ]
    .concat();
    assert!(added(&text, "").contains(&"x0 A".to_owned()));
    assert_eq!(added(&text, "--method paper"), ["x0 B"]);
}

#[test]
fn superclasses_follow_through_chains_and_circles() {
    let links = [("Dog", "Mammal"), ("Mammal", "Animal"), ("Animal", "Mammal")];
    let links = links
        .map(|(below, above)| {
            format!("<http://e.org/{below}> {SUBCLASS} <http://e.org/{above}> .\n")
        })
        .concat();
    let text = [
        things("dog", 2, "Dog", "barks"),
        things("stray", 1, "", "barks"),
        things("fish", 3, "Animal", "swims"),
        links,
    ]
    .concat();
    assert_eq!(added(&text, ""), ["dog0 Animal", "dog1 Animal", "stray0 Animal", "stray0 Dog"]);
}

#[test]
fn another_type_predicate_is_read_and_written() {
    let p31 = "<http://www.wikidata.org/prop/direct/P31>";
    let sandbox = Sandbox::with("dump.nt", people_and_cities().replace(TYPE, p31));
    let statements =
        sandbox.ok(&format!("statix complete dump.nt --type-predicate '{p31}' -o - --to nt"));
    assert_eq!(statements, things("new", 2, "Person", "").replace(TYPE, p31));
    assert!(sandbox.run("statix complete dump.nt").err.contains("--type-predicate"));
}

#[test]
fn contradicted_classes_are_suspects_and_rare_ones_are_not() {
    let text = [
        people_and_cities(),
        things("wrong", 1, "City", "name born knows"),
        things("only", 1, "Dataset", "license"),
    ]
    .concat();
    let sandbox = Sandbox::with("dump.nt", text);
    sandbox.ok("statix complete dump.nt --suspects suspects.tsv");
    let table = sandbox.text("suspects.tsv");
    assert_eq!(rows(&table), ["wrong0 City"]);
    assert!(table.ends_with("\t<http://e.org/Person>\n"));
}

#[test]
fn confidences_are_calibrated_and_do_not_depend_on_the_resources() {
    // Classes that features decide only in part: the more of `a` to `f`, the likelier an A.
    let mut random = fastrand::Rng::with_seed(1);
    let (mut text, mut hidden) = (String::new(), Vec::new());
    for n in 0..6000 {
        let class = ["A", "B"][n % 2];
        let chance = if class == "A" { 0.65 } else { 0.35 };
        let own: Vec<&str> = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"]
            .into_iter()
            .filter(|_| random.f64() < chance)
            .chain(["label"])
            .collect();
        text += &things(&format!("x{n}-"), 1, if n % 3 == 0 { "" } else { class }, &own.join(" "));
        hidden.extend((n % 3 == 0).then(|| format!("x{n}-0 {class}")));
    }
    let sandbox = Sandbox::with("dump.nt", text);
    let table = sandbox.ok("statix complete dump.nt -o - --threads 2");
    assert!(table == sandbox.ok("statix complete dump.nt -o - --memory 16M"));
    let confidences =
        table.lines().skip(1).map(|line| line.rsplit('\t').next().unwrap().parse::<f64>().unwrap());
    let scored: Vec<(f64, bool)> =
        confidences.zip(rows(&table).iter().map(|row| hidden.contains(row))).collect();
    for band in [0.5..0.7, 0.7..0.9, 0.9..1.01] {
        let within: Vec<_> =
            scored.iter().filter(|(confidence, _)| band.contains(confidence)).collect();
        let error =
            within.iter().map(|&&(confidence, right)| confidence - f64::from(right)).sum::<f64>()
                / within.len() as f64;
        assert!(
            within.len() > 100 && error.abs() < 0.08,
            "{band:?}: {error} over {}",
            within.len()
        );
    }
}
