//! `complete`: missing and doubtful type statements.

use std::collections::BTreeMap;

use crate::support::sandbox::*;
use crate::support::shapes;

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
    assert_eq!(added(&text.concat(), "--min-confidence 0.93"), ["partly0 Work", "like0 Work"]);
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

fn link(from: &str, predicate: &str, to: &str) -> String {
    format!("<http://e.org/{from}> <http://e.org/{predicate}> <http://e.org/{to}> .\n")
}

#[test]
fn every_class_of_a_crowded_signature_is_completed() {
    let expected: Vec<String> = (0..200).map(|n| format!("part{n}-0 B{n}")).collect();
    assert_eq!(added(&shapes::class_pairs(200), ""), expected);
}

#[test]
fn a_rare_class_is_found_beside_a_common_one() {
    let mut random = fastrand::Rng::with_seed(1);
    let common = (0..40).map(|number| format!("c{number}")).collect::<Vec<_>>().join(" ");
    let mut generic = |n| {
        let own: String =
            (0..12).filter(|_| random.f64() < 0.3).map(|at| format!(" o{at}")).collect();
        things(&format!("x{n}-"), 1, "Generic", &(common.to_owned() + &own))
    };
    let text = (0..3000).map(&mut generic).collect::<String>()
        + &things("rare", 3, "Rare", &format!("{common} z1 z2 z3"))
        + &things("query", 1, "", &format!("{common} o0 z1 z2 z3"));
    assert_eq!(added(&text, ""), ["query0 Rare"]);
}

/// 60 things, of class Even or Odd, which only `telling` sets apart. The last two have no class.
fn twins(telling: impl Fn(usize) -> String) -> String {
    let thing = |n: usize| {
        things(&format!("x{n}-"), 1, if n < 58 { ["Even", "Odd"][n % 2] } else { "" }, "p q")
            + &telling(n)
    };
    (0..60).map(thing).collect()
}

#[test]
fn values_ends_and_neighbours_tell_classes_apart_and_explain_says_so() {
    let value = |n: usize| format!("<http://e.org/x{n}-0> <http://e.org/kind> \"v{}\" .\n", n % 2);
    let end = |n: usize| link(&format!("x{n}-0"), "in", &format!("end{}", n % 2));
    let owner = |n: usize| link(&format!("owner{}", n % 2), "owns", &format!("x{n}-0"));
    let neighbour = |n: usize| {
        things(&format!("y{n}-"), 1, ["Cat", "Dog"][n % 2], "r")
            + &link(&format!("x{n}-0"), "pet", &format!("y{n}-0"))
    };
    let cases = [
        (twins(value), "has as <http://e.org/kind> \"v1\""),
        (twins(end), "has as <http://e.org/in> <http://e.org/end1>"),
        (twins(owner), "is the <http://e.org/owns> of <http://e.org/owner1>"),
        (twins(neighbour), "has as <http://e.org/pet> a <http://e.org/Dog>"),
    ];
    for (text, fact) in cases {
        let sandbox = Sandbox::with("dump.nt", text);
        assert_eq!(
            rows(&sandbox.ok("statix complete dump.nt -o - --work w")),
            ["x58-0 Even", "x59-0 Odd"],
            "{fact}"
        );
        let text = sandbox.ok("statix explain --work w http://e.org/x59-0");
        let best =
            text.split_once("missing: <http://e.org/Odd>").and_then(|own| own.1.lines().nth(1));
        assert!(best.is_some_and(|line| line.contains("for  ") && line.ends_with(fact)), "{text}");
    }
}

#[test]
fn a_repeated_line_is_no_second_value() {
    let second =
        |n: usize| format!("<http://e.org/x{n}-0> <http://e.org/p> \"w{n}\" .\n").repeat(n % 2);
    let text = twins(second) + &things("x58-", 1, "", "p");
    assert_eq!(added(&text, ""), ["x58-0 Even", "x59-0 Odd"]);
}

#[test]
fn the_top_classes_come_best_first() {
    let text = things("a", 60, "Z", "p")
        + &things("b", 30, "Y", "p")
        + &things("c", 10, "X", "p")
        + &things("new", 1, "", "p");
    assert_eq!(added(&text, "--min-confidence 0 --top 2"), ["new0 Z", "new0 Y"]);
    assert_eq!(added(&text, "--min-confidence 0.3 --top 2"), ["new0 Z"]);
    assert_eq!(added(&text, "--min-confidence 0"), ["new0 X", "new0 Y", "new0 Z"]);
}

#[test]
fn objects_are_typed_on_request() {
    let home = |n: usize| {
        link(
            &format!("person{n}"),
            "home",
            &if n < 19 { format!("city{}", n % 10) } else { "far".into() },
        )
    };
    let blank = "<http://e.org/person0> <http://e.org/home> _:somewhere .\n";
    let sandbox = Sandbox::with(
        "dump.nt",
        people_and_cities() + &(0..20).map(home).collect::<String>() + blank,
    );
    let found = |flags: &str| {
        rows(
            &sandbox
                .ok(&format!("statix complete dump.nt -o - --work w --stats stats.json {flags}")),
        )
    };
    assert_eq!(found(""), ["new0 Person", "new1 Person"]);
    assert_eq!(found("--objects"), ["new0 Person", "new1 Person", "far City"]);
    assert_eq!(sandbox.json("stats.json")["added"], 3);
    assert!(
        sandbox
            .ok("statix explain --work w http://e.org/far")
            .contains("missing: <http://e.org/City>")
    );
}

#[test]
fn entailed_statements_are_counted_apart_and_may_be_left_out() {
    let above = format!("<http://e.org/Person> {SUBCLASS} <http://e.org/Thing> .\n");
    let sandbox = Sandbox::with(
        "dump.nt",
        people_and_cities() + &things("other", 5, "Thing", "note") + &above,
    );
    assert!(
        sandbox
            .ok("statix complete dump.nt")
            .contains("24 missing type statements (2 predicted, 22 entailed)")
    );
    assert_eq!(
        rows(&sandbox.ok("statix complete dump.nt -o - --no-entailed")),
        ["new0 Person", "new1 Person"]
    );
}

#[test]
fn the_check_foretells_precision_and_recall() {
    let flags = "--shape wikidata --triples 400000 --classes 300";
    let (text, whole) =
        (generated(&format!("{flags} --typed 0.7")), generated(&format!("{flags} --classes-only")));
    let stated = sorted_lines(&text);
    let hidden: Vec<&str> =
        whole.lines().filter(|line| line.contains(TYPE) && !stated.contains(line)).collect();
    let sandbox = Sandbox::with("dump.nt", &text);
    let added = sandbox.ok("statix complete dump.nt -o - --to nt --no-entailed --stats stats.json");
    let (added, check) = (sorted_lines(&added), &sandbox.json("stats.json")["checks"][0]);
    let right = hidden.iter().filter(|line| added.contains(*line)).count() as f64;
    for (name, real) in
        [("precision", right / added.len() as f64), ("recall", right / hidden.len() as f64)]
    {
        assert!(
            real > 0.9 && (check[name].as_f64().unwrap() - real).abs() < 0.04,
            "{real}: {check}"
        );
    }
}

#[test]
fn the_page_and_explain_show_additions_and_suspects_as_text() {
    let nasty =
        "<http://e.org/new0> <http://www.w3.org/2000/01/rdf-schema#label> \"<script>&\" .\n";
    let sandbox = Sandbox::with(
        "dump.nt",
        people_and_cities() + &things("wrong", 1, "City", "name born knows") + nasty,
    );
    assert!(sandbox.ok("statix complete dump.nt -o page.html --work w").contains(", 1 suspect"));
    let page = sandbox.text("page.html");
    let parts = ["<b>Person</b>", "&lt;script&gt;&amp;", "has “born”", "e.org/wrong0", "not City"];
    assert!(parts.iter().all(|part| page.contains(part)) && !page.contains("<script"), "{page}");
    let text = sandbox.ok("statix explain --work w http://e.org/wrong0");
    assert!(text.contains("suspect: <http://e.org/City>") && text.contains("against"), "{text}");
    assert!(!sandbox.ok("statix complete dump.nt").contains("suspect"));
}

/// The confidence of each statement in a table.
fn confidences(table: &str) -> BTreeMap<String, String> {
    let confidence = |line: &str| line.rsplit('\t').next().unwrap().to_owned();
    rows(table).into_iter().zip(table.lines().skip(1).map(confidence)).collect()
}

#[test]
fn top_and_min_confidence_only_select() {
    let flags = "--shape wikidata --triples 200000 --classes 300 --typed 0.7";
    let sandbox = Sandbox::with("dump.nt", generated(flags));
    let run = |flags: &str| {
        confidences(&sandbox.ok(&format!("statix complete dump.nt -o - --work w {flags}")))
    };
    let all = run("--min-confidence 0");
    for flags in ["", "--min-confidence 0.9", "--top 1", "--top 50 --min-confidence 0.9"] {
        let some = run(flags);
        assert!(some.len() > 100 && some.len() < all.len(), "{flags}");
        assert!(
            some.iter().all(|(statement, confidence)| all[statement] == *confidence),
            "{flags}"
        );
    }
    assert!(run("--top 1000 --min-confidence 0.9") == run("--min-confidence 0.9"));
}

#[test]
fn the_check_claims_no_success_on_random_classes() {
    // Each thing links to an untyped twin, which only that thing's class could make look typed.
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
    let checks = stats["checks"].as_array().unwrap();
    assert!(checks.len() == 2 && checks[0]["held_out"] == 1500, "{stats}");
    assert!(checks.iter().all(|check| check["recall"].as_f64().unwrap() < 0.05), "{stats}");
}

#[test]
fn words_in_any_script_tell_classes_apart_and_explain_shows_them() {
    let cases = [
        (
            "http://www.w3.org/2000/01/rdf-schema#label",
            ["Lake ", "RIVER "],
            "\"river\" in its label",
        ),
        ("http://schema.org/description", ["город ", "река "], "\"река\" in its description"),
        ("http://www.w3.org/2000/01/rdf-schema#comment", ["大学", "车站"], "in its description"),
    ];
    for (predicate, words, fact) in cases {
        let text =
            |n: usize| format!("<http://e.org/x{n}-0> <{predicate}> \"{} {n}\" .\n", words[n % 2]);
        let sandbox = Sandbox::with("dump.nt", twins(text));
        for flags in ["", "--work w"] {
            let added = rows(&sandbox.ok(&format!("statix complete dump.nt -o - {flags}")));
            assert_eq!(added, ["x58-0 Even", "x59-0 Odd"], "{fact}");
        }
        let explained = sandbox.ok("statix explain --work w http://e.org/x59-0");
        assert!(explained.contains(fact), "{explained}");
    }
}

#[test]
fn blank_nodes_count_the_same_whatever_their_labels() {
    let dump = |part: &dyn Fn(usize, String) -> String| {
        let mut random = fastrand::Rng::with_seed(1);
        let whole = |n: usize| {
            let class = if n.is_multiple_of(4) {
                String::new()
            } else {
                format!("a :C{} ;", random.u8(..2))
            };
            let links = format!(":p{} :x{} , :x{}", random.u8(..3), n / 2, (n + 7) / 3);
            format!(":x{n} {class} :q{} 1 ; :part {} .\n", random.u8(..4), part(n, links))
        };
        "@prefix : <http://e.org/> .\n".to_owned() + &(0..300).map(whole).collect::<String>()
    };
    let anonymous = dump(&|_, links| format!("[ {links} ]"));
    let labelled = dump(&|n, links| format!("_:b{n} . _:b{n} {links}"));
    let renamed = dump(&|n, links| format!("_:other{n} . _:other{n} {links}"));
    let [first, others @ ..] = [anonymous, labelled, renamed].map(|dump| {
        let table =
            Sandbox::with("dump.ttl", dump).ok("statix complete dump.ttl -o - --min-confidence 0");
        let mut found = confidences(&table);
        found.retain(|statement, _| statement.starts_with('x'));
        found
    });
    assert!(first.len() > 100 && others.iter().all(|other| *other == first));
}

#[test]
fn a_common_class_in_the_wrong_place_is_a_suspect_and_a_rare_one_in_the_right_place_is_not() {
    let text = [
        things("person", 600, "Person", "name born"),
        things("team", 300, "Team", "name league"),
        things("team1-", 3, "CollegeTeam", "name league"),
        things("team2-", 4, "Person", "name league"),
    ];
    let table = Sandbox::with("dump.nt", text.concat()).ok("statix complete dump.nt --suspects -");
    assert_eq!(rows(&table), [0, 1, 2, 3].map(|number| format!("team2-{number} Person")));
}
