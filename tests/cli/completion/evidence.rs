//! The kinds of evidence from which `complete` predicts a class, and how `explain` shows them.

use super::table::{added, confidences, statements};
use crate::support::{Sandbox, link, things, triples};

/// What `complete` must add to [`even_and_odd`].
const MISSING: [&str; 2] = ["x58-0 Even", "x59-0 Odd"];

/// Instances `x0-0` to `x59-0` with the same properties, of the classes `Even` and `Odd` in turn.
/// The last two have no class. Only the statements that `evidence` makes from an instance's number
/// can tell the classes apart.
fn even_and_odd(evidence: impl Fn(usize) -> String) -> String {
    let instance = |n: usize| {
        let class = if n < 58 { ["Even", "Odd"][n % 2] } else { "" };
        things(&format!("x{n}-"), 1, class, "p q") + &evidence(n)
    };
    (0..60).map(instance).collect()
}

#[test]
fn values_link_targets_and_neighbours_tell_classes_apart_and_explain_says_so() {
    let value = |n: usize| link(&format!("x{n}-0"), "kind", &format!("\"v{}\"", n % 2));
    let target = |n: usize| link(&format!("x{n}-0"), "in", &format!("end{}", n % 2));
    let owner = |n: usize| link(&format!("owner{}", n % 2), "owns", &format!("x{n}-0"));
    let typed_neighbour = |n: usize| {
        things(&format!("y{n}-"), 1, ["Cat", "Dog"][n % 2], "r")
            + &link(&format!("x{n}-0"), "pet", &format!("y{n}-0"))
    };
    let cases = [
        (even_and_odd(value), "has as <http://e.org/kind> \"v1\""),
        (even_and_odd(target), "has as <http://e.org/in> <http://e.org/end1>"),
        (even_and_odd(owner), "is the <http://e.org/owns> of <http://e.org/owner1>"),
        (even_and_odd(typed_neighbour), "has as <http://e.org/pet> a <http://e.org/Dog>"),
    ];
    for (dump, reason) in cases {
        let sandbox = Sandbox::with("dump.nt", dump);
        let table = sandbox.ok("statix complete dump.nt -o - --work w");
        assert_eq!(statements(&table), MISSING, "{reason}");

        let explanation = sandbox.ok("statix explain --work w http://e.org/x59-0");
        let mut from_heading =
            explanation.lines().skip_while(|line| !line.contains("missing: <http://e.org/Odd>"));
        let best_reason = from_heading.nth(1).unwrap_or_default();
        assert!(best_reason.contains("for  ") && best_reason.ends_with(reason), "{explanation}");
    }
}

#[test]
fn words_in_any_script_tell_classes_apart_and_explain_shows_them() {
    let label = "<http://www.w3.org/2000/01/rdf-schema#label>";
    let description = "<http://schema.org/description>";
    let comment = "<http://www.w3.org/2000/01/rdf-schema#comment>";
    let cases = [
        (label, ["Lake ", "RIVER "], "\"river\" in its label"),
        (description, ["город ", "река "], "\"река\" in its description"),
        (comment, ["大学", "车站"], "in its description"),
    ];
    for (predicate, words, reason) in cases {
        let text_statement =
            |n: usize| link(&format!("x{n}-0"), predicate, &format!("\"{} {n}\"", words[n % 2]));
        let sandbox = Sandbox::with("dump.nt", even_and_odd(text_statement));
        for flags in ["", "--work w"] {
            let table = sandbox.ok(&format!("statix complete dump.nt -o - {flags}"));
            assert_eq!(statements(&table), MISSING, "{reason}");
        }
        let explanation = sandbox.ok("statix explain --work w http://e.org/x59-0");
        assert!(explanation.contains(reason), "{explanation}");
    }
}

#[test]
fn a_repeated_line_is_no_second_value() {
    // Odd instances have a second value for `p`. The even `x58-0` only repeats its first.
    let second_value = |n: usize| link(&format!("x{n}-0"), "p", &format!("\"w{n}\"")).repeat(n % 2);
    let dump = even_and_odd(second_value) + &things("x58-", 1, "", "p");
    assert_eq!(added(&dump, ""), MISSING);
}

#[test]
fn the_papers_features_are_outgoing_only() {
    let dump = [
        things("a", 2, "A", "p"),
        things("b", 9, "B", "p"),
        things("x", 1, "", "p"),
        triples(["hub likes a0", "hub likes a1", "hub likes x0"]),
    ]
    .concat();
    assert!(added(&dump, "").contains(&"x0 A".to_owned()));
    assert_eq!(added(&dump, "--method paper"), ["x0 B"]);
}

/// Turtle with 300 random instances, each of which has a blank node as its part. `write_part`
/// spells that node, given the instance's number and the node's statements.
fn instances_with_parts(write_part: impl Fn(usize, &str) -> String) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut dump = "@prefix : <http://e.org/> .\n".to_owned();
    for n in 0..300_usize {
        let class =
            if n.is_multiple_of(4) { String::new() } else { format!("a :C{} ;", random.u8(..2)) };
        let links = format!(":p{} :x{} , :x{}", random.u8(..3), n / 2, (n + 7) / 3);
        let part = write_part(n, &links);
        dump += &format!(":x{n} {class} :q{} 1 ; :part {part} .\n", random.u8(..4));
    }
    dump
}

#[test]
fn blank_nodes_count_the_same_whatever_their_labels() {
    let confidences_of_iris = |dump: String| {
        let sandbox = Sandbox::with("dump.ttl", dump);
        let mut all = confidences(&sandbox.ok("statix complete dump.ttl -o - --min-confidence 0"));
        all.retain(|statement, _| statement.starts_with('x'));
        all
    };
    let anonymous = confidences_of_iris(instances_with_parts(|_, links| format!("[ {links} ]")));
    assert!(anonymous.len() > 100);
    for prefix in ["_:b", "_:other"] {
        let dump = instances_with_parts(|n, links| format!("{prefix}{n} . {prefix}{n} {links}"));
        assert!(confidences_of_iris(dump) == anonymous, "{prefix}");
    }
}
