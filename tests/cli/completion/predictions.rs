//! Which type statements `complete` adds, and the flags that choose among them.

use super::table::{added, statements};
use crate::support::{Sandbox, TYPE, link, people_and_cities, shapes, things, triples};

#[test]
fn untyped_and_partly_typed_instances_get_what_they_lack() {
    let dump = [
        things("article", 40, "Work Article", "title year"),
        things("book", 10, "Work Book", "title year"),
        things("partly", 1, "Article", "title year"),
        things("like", 1, "", "title year extra"),
        things("unlike", 1, "", "other"),
        things("new", 9, "", "title tempo key bars"),
    ]
    .concat();
    assert_eq!(added(&dump, ""), ["partly0 Work", "like0 Article", "like0 Work"]);
    assert_eq!(added(&dump, "--min-confidence 0.93"), ["partly0 Work", "like0 Work"]);
}

#[test]
fn superclasses_follow_through_chains_and_cycles() {
    let dump = [
        things("dog", 2, "Dog", "barks"),
        things("stray", 1, "", "barks"),
        things("fish", 3, "Animal", "swims"),
        triples(["Dog subClassOf Mammal", "Mammal subClassOf Animal", "Animal subClassOf Mammal"]),
    ]
    .concat();
    // `Mammal` is not added, because no instance is stated to have it.
    assert_eq!(added(&dump, ""), ["dog0 Animal", "dog1 Animal", "stray0 Animal", "stray0 Dog"]);
}

#[test]
fn another_type_predicate_is_read_and_written() {
    let p31 = "<http://www.wikidata.org/prop/direct/P31>";
    let sandbox = Sandbox::with("dump.nt", people_and_cities().replace(TYPE, p31));
    let job = format!("statix complete dump.nt --type-predicate '{p31}' -o - --to nt");
    assert_eq!(sandbox.ok(&job), things("new", 2, "Person", "").replace(TYPE, p31));
    assert!(sandbox.run("statix complete dump.nt").stderr.contains("--type-predicate"));
}

#[test]
fn every_class_is_completed_though_hundreds_have_the_same_properties() {
    let expected: Vec<String> = (0..200).map(|n| format!("part{n}-0 B{n}")).collect();
    assert_eq!(added(&shapes::class_pairs(200), ""), expected);
}

#[test]
fn a_rare_class_is_found_beside_a_common_one() {
    let mut random = fastrand::Rng::with_seed(1);
    let shared = (0..40).map(|number| format!("c{number}")).collect::<Vec<_>>().join(" ");
    let mut dump = String::new();
    for n in 0..3000 {
        let optional: String =
            (0..12).filter(|_| random.f64() < 0.3).map(|number| format!(" o{number}")).collect();
        dump += &things(&format!("x{n}-"), 1, "Generic", &format!("{shared}{optional}"));
    }
    dump += &things("rare", 3, "Rare", &format!("{shared} z1 z2 z3"));
    dump += &things("query", 1, "", &format!("{shared} o0 z1 z2 z3"));
    assert_eq!(added(&dump, ""), ["query0 Rare"]);
}

#[test]
fn the_top_classes_come_best_first() {
    let dump = things("a", 60, "Z", "p")
        + &things("b", 30, "Y", "p")
        + &things("c", 10, "X", "p")
        + &things("new", 1, "", "p");
    assert_eq!(added(&dump, "--min-confidence 0 --top 2"), ["new0 Z", "new0 Y"]);
    assert_eq!(added(&dump, "--min-confidence 0.3 --top 2"), ["new0 Z"]);
    assert_eq!(added(&dump, "--min-confidence 0"), ["new0 X", "new0 Y", "new0 Z"]);
}

#[test]
fn iris_that_are_never_a_subject_are_typed_on_request() {
    let dump = people_and_cities()
        + &triples((0..19).map(|n| format!("person{n} home city{}", n % 10)))
        + &triples(["person19 home far", "person0 home _:somewhere"]);
    let sandbox = Sandbox::with("dump.nt", dump);
    let job = "statix complete dump.nt -o - --work w --stats stats.json";
    assert_eq!(statements(&sandbox.ok(job)), ["new0 Person", "new1 Person"]);
    let with_objects = sandbox.ok(&format!("{job} --objects"));
    assert_eq!(statements(&with_objects), ["new0 Person", "new1 Person", "far City"]);
    assert_eq!(sandbox.json("stats.json")["added"], 3);
    let explanation = sandbox.ok("statix explain --work w http://e.org/far");
    assert!(explanation.contains("missing: <http://e.org/City>"));
}

/// A statement is *entailed* if it follows from another by `rdfs:subClassOf`.
#[test]
fn entailed_statements_are_counted_apart_and_may_be_left_out() {
    let dump = people_and_cities()
        + &things("other", 5, "Thing", "note")
        + &link("Person", "subClassOf", "Thing");
    let summary = Sandbox::with("dump.nt", &dump).ok("statix complete dump.nt");
    assert!(summary.contains("24 missing type statements (2 predicted, 22 entailed)"));
    assert_eq!(added(&dump, "--no-entailed"), ["new0 Person", "new1 Person"]);
}
