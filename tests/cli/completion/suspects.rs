//! *Suspects*: type statements of the dump that `complete` reports as probably wrong.

use super::table::statements;
use crate::support::{Sandbox, link, people_and_cities, things};

/// The instance `wrong0`, which has the properties of a person and is stated to be a city.
fn person_typed_as_city() -> String {
    things("wrong", 1, "City", "name born knows")
}

#[test]
fn contradicted_classes_are_suspects_and_rare_ones_are_not() {
    let rare = things("only", 1, "Dataset", "license");
    let sandbox = Sandbox::with("dump.nt", people_and_cities() + &person_typed_as_city() + &rare);
    sandbox.ok("statix complete dump.nt --suspects suspects.tsv");
    let table = sandbox.text("suspects.tsv");
    assert_eq!(statements(&table), ["wrong0 City"]);
    assert!(table.ends_with("\t<http://e.org/Person>\n"));
}

#[test]
fn a_common_class_in_the_wrong_place_is_a_suspect_and_a_rare_one_in_the_right_place_is_not() {
    let kinds = [
        things("person", 600, "Person", "name born"),
        things("team", 300, "Team", "name league"),
        things("team1-", 3, "CollegeTeam", "name league"),
        things("team2-", 4, "Person", "name league"),
    ];
    let table = Sandbox::with("dump.nt", kinds.concat()).ok("statix complete dump.nt --suspects -");
    assert_eq!(statements(&table), [0, 1, 2, 3].map(|number| format!("team2-{number} Person")));
}

#[test]
fn the_page_and_explain_show_additions_and_suspects_as_text() {
    let label = link("new0", "label", "\"<script>&\"");
    let sandbox = Sandbox::with("dump.nt", people_and_cities() + &person_typed_as_city() + &label);
    assert!(sandbox.ok("statix complete dump.nt -o page.html --work w").contains(", 1 suspect"));
    let page = sandbox.text("page.html");
    let parts = ["<b>Person</b>", "&lt;script&gt;&amp;", "has “born”", "e.org/wrong0", "not City"];
    assert!(parts.iter().all(|part| page.contains(part)) && !page.contains("<script"), "{page}");

    let explanation = sandbox.ok("statix explain --work w http://e.org/wrong0");
    assert!(explanation.contains("suspect: <http://e.org/City>"), "{explanation}");
    assert!(explanation.contains("against"), "{explanation}");
    // Suspects are sought only if an output shows them.
    assert!(!sandbox.ok("statix complete dump.nt").contains("suspect"));
}
