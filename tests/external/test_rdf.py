"""Our RDF as rapper, rdflib and pySHACL see it. Tests that call `shared` read ../shared/data."""

import gzip
import itertools
import subprocess
from pathlib import Path

import pyshacl
import pytest
from conftest import ROOT, generate, shared, statix
from rdflib import RDF, RDFS, SH, Graph, Node, URIRef


def load(path: Path) -> Graph:
    """Both parsers must take the file, and agree on its size."""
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
    conforms, _, report = pyshacl.validate(data, shacl_graph=shapes)
    return "" if conforms else str(report)


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "auto") for name in ("generated", "aifb", "nobel", "wikipathways")]
    + [("aifb", "stated")],
)
def test_a_dump_conforms_until_it_is_spoilt(name: str, method: str, tmp_path: Path) -> None:
    dump, types, schema = tmp_path / "dump.nt", tmp_path / "types.nt", tmp_path / "shapes.ttl"
    if name == "generated":
        generate(dump, "--triples", "5000")
    else:
        dump.write_bytes(gzip.decompress(shared(f"lod/{name}.nt.gz").read_bytes()))
    statix("infer", dump, "-o", types, "-o", schema, "--method", method)
    # As one document, so that blank nodes keep their meaning.
    data = Graph().parse(data=dump.read_bytes() + types.read_bytes(), format="nt")
    shapes = load(schema)
    assert violations(data, shapes) == ""

    def first(constraint: URIRef, unlike: Node | None = None) -> tuple[Node, Node, Node, Node]:
        """A rule with a constraint, and a statement that it is about."""
        return min(
            (rule, subject, path, value)
            for rule in shapes.subjects(constraint)
            if isinstance(path := shapes.value(rule, SH.path), URIRef) and path != unlike
            for target in shapes.objects(shapes.value(None, SH.property, rule), SH.targetClass)
            for subject in itertools.islice(data.subjects(RDF.type, target), 50)
            for value in data.objects(subject, path)
            if isinstance(subject, URIRef)
        )

    rule, subject, path, value = first(SH["class"])
    data.remove((subject, path, value))
    wanted = set(data.transitive_subjects(RDFS.subClassOf, shapes.value(rule, SH["class"])))
    strangers = (own for own in data.subjects(RDF.type) if isinstance(own, URIRef))
    stranger = next(own for own in strangers if wanted.isdisjoint(data.objects(own, RDF.type)))
    data.add((subject, path, stranger))
    _, subject, path, _ = first(SH.minCount, unlike=path)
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
        item = URIRef(f"http://www.wikidata.org/entity/{name}")
        data = Graph().parse(dump)
        data.remove((item, birthplace, None))
        assert f"Focus Node: wd:{name}" in violations(data, shapes)
        data.add((item, birthplace, item))
        assert "NodeConstraintComponent" in violations(data, shapes)


def test_a_dump_with_an_anonymous_subclass_conforms(tmp_path: Path) -> None:
    dump = STATED / "anonymous-subclass.ttl"
    statix("infer", dump, "--method", "stated", "-o", tmp_path / "shapes.ttl")
    assert violations(Graph().parse(dump), Graph().parse(tmp_path / "shapes.ttl")) == ""
