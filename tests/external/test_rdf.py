"""Checks the RDF that statix writes with other tools.

rapper and rdflib must parse it, and pySHACL must find that a dump conforms to the SHACL shapes that
were inferred from it. Tests that call `shared` read ../shared/data.
"""

import gzip
import itertools
import subprocess
from pathlib import Path

import pyshacl
import pytest
from conftest import ROOT, generate, shared, statix
from rdflib import RDF, RDFS, SH, Graph, Node, URIRef


def load(path: Path) -> Graph:
    """Parse a file. rapper must accept it too, and find as many triples as rdflib."""
    syntax = "turtle" if path.suffix == ".ttl" else "ntriples"
    rapper = subprocess.run(["rapper", "-q", "-i", syntax, path], capture_output=True, check=True)
    graph = Graph().parse(path, format=syntax)
    assert not rapper.stderr
    assert len(graph) == len(set(rapper.stdout.splitlines()))
    return graph


@pytest.mark.parametrize("name", ["dirty.nt", "dirty.ttl", "lsr"])
def test_what_we_write_loads_whatever_we_read(name: str, tmp_path: Path) -> None:
    dump = shared("paper/lsr.nq.gz") if name == "lsr" else ROOT / "tests" / "data" / name
    statix("infer", dump, "-o", tmp_path / "types.nt", "-o", tmp_path / "shapes.ttl")
    statix("complete", dump, "-o", tmp_path / "missing.nt", "--min-confidence", "0")
    assert len(load(tmp_path / "types.nt")) > 0
    assert len(load(tmp_path / "shapes.ttl")) > 0
    load(tmp_path / "missing.nt")


def violations(data: Graph, shapes: Graph) -> str:
    """The report of pySHACL, or nothing if the data conforms."""
    conforms, _, report = pyshacl.validate(data, shacl_graph=shapes)
    return "" if conforms else str(report)


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "auto") for name in ("generated", "aifb", "nobel", "wikipathways")]
    + [("aifb", "stated")],
)
def test_a_dump_conforms_until_it_is_spoilt(name: str, method: str, tmp_path: Path) -> None:
    dump = tmp_path / "dump.nt"
    types = tmp_path / "types.nt"
    schema = tmp_path / "shapes.ttl"
    if name == "generated":
        generate(dump, "--triples", "5000")
    else:
        dump.write_bytes(gzip.decompress(shared(f"lod/{name}.nt.gz").read_bytes()))
    statix("infer", dump, "-o", types, "-o", schema, "--method", method)
    # Both files are parsed as one document, so that their blank nodes are the same.
    data = Graph().parse(data=dump.read_bytes() + types.read_bytes(), format="nt")
    shapes = load(schema)
    assert violations(data, shapes) == ""

    def first_rule(
        constraint: URIRef, except_path: Node | None = None
    ) -> tuple[Node, Node, Node, Node]:
        """A property shape that has `constraint`, and a statement that it applies to."""
        return min(
            (rule, subject, path, value)
            for rule in shapes.subjects(constraint)
            if isinstance(path := shapes.value(rule, SH.path), URIRef) and path != except_path
            for target in shapes.objects(shapes.value(None, SH.property, rule), SH.targetClass)
            for subject in itertools.islice(data.subjects(RDF.type, target), 50)
            for value in data.objects(subject, path)
            if isinstance(subject, URIRef)
        )

    # Break an sh:class constraint, by linking to an instance of another class.
    rule, subject, path, value = first_rule(SH["class"])
    data.remove((subject, path, value))
    allowed_classes = set(
        data.transitive_subjects(RDFS.subClassOf, shapes.value(rule, SH["class"]))
    )
    typed = (node for node in data.subjects(RDF.type) if isinstance(node, URIRef))
    wrong_target = next(
        node for node in typed if allowed_classes.isdisjoint(data.objects(node, RDF.type))
    )
    data.add((subject, path, wrong_target))
    # Break an sh:minCount constraint, by removing a required property.
    _, subject, path, _ = first_rule(SH.minCount, except_path=path)
    data.remove((subject, path, None))
    report = violations(data, shapes)
    assert "ClassConstraintComponent" in report
    assert "MinCountConstraintComponent" in report


STATED = ROOT / "tests" / "data" / "stated"
CLAIM = "http://www.wikidata.org/prop/direct/"


@pytest.mark.parametrize(
    "flags",
    [
        ["--preset", "wikidata"],
        ["--type-predicate", f"{CLAIM}P31", "--subclass-predicate", f"{CLAIM}P279"],
    ],
)
def test_stated_shapes_select_by_any_type_predicate(flags: list[str], tmp_path: Path) -> None:
    dump = tmp_path / "dump.ttl"
    subclass = "wd:Q901 wdt:P279 wd:Q900 . wd:Q913 wdt:P31 wd:Q901 ; wdt:P19 wd:Q810 ."
    dump.write_text((STATED / "other-predicate.ttl").read_text() + subclass)
    statix("infer", dump, "--method", "stated", "-o", tmp_path / "shapes.ttl", *flags)
    shapes = Graph().parse(tmp_path / "shapes.ttl")
    assert violations(Graph().parse(dump), shapes) == ""

    birthplace = URIRef(f"{CLAIM}P19")
    for name in ("Q910", "Q913"):
        person = URIRef(f"http://www.wikidata.org/entity/{name}")
        data = Graph().parse(dump)
        data.remove((person, birthplace, None))
        assert f"Focus Node: wd:{name}" in violations(data, shapes)
        data.add((person, birthplace, person))
        assert "NodeConstraintComponent" in violations(data, shapes)


def test_a_dump_with_an_anonymous_subclass_conforms(tmp_path: Path) -> None:
    dump = STATED / "anonymous-subclass.ttl"
    statix("infer", dump, "--method", "stated", "-o", tmp_path / "shapes.ttl")
    assert violations(Graph().parse(dump), Graph().parse(tmp_path / "shapes.ttl")) == ""
