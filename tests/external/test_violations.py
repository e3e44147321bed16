"""Our violations against pySHACL's, and our ShEx against rudof. Some tests read ../shared/data."""

import gzip
import random
from collections import Counter
from pathlib import Path

import pyrudof
import pyshacl
import pytest
from conftest import shared, statix
from playwright.sync_api import Page, expect
from rdflib import RDF, RDFS, SH, XSD, Graph, Node, URIRef

CLASSES = ["Agent", "Person", "Firm", "Place", "City"]
TYPE_OF_RESULT = URIRef("urn:statix:vocabulary:type")
DUMP_WIDE_SHAPE = URIRef("urn:statix:dump-wide:shape")


def random_graph(seed: int, type_predicate: str = str(RDF.type)) -> bytes:
    """Each class has its habits for each property, and now and then an instance breaks one."""
    chance = random.Random(seed)
    members = {name: [f"<a:{name}{number}>" for number in range(150)] for name in CLASSES}

    def value(kind: str) -> str:
        if kind in members:
            return chance.choice(members[kind])
        number = chance.randrange(1000, 2000)
        return {
            "integer": f'"{number}"^^<{XSD.integer}>',
            "date": f'"{number}-02-03"^^<{XSD.date}>',
            "invalid": f'"{number}-00-00"^^<{XSD.date}>',
            "text": f'"text {number}"@en',
            "choice": f'"choice {number % 3}"',
            "undescribed": f"<a:elsewhere{number}>",
            "blank": f"_:b{number}",
        }[kind]

    kinds = [*CLASSES, "integer", "date", "invalid", "text", "choice", "undescribed", "blank"]
    subclass = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
    lines = [f"<a:Person> {subclass} <a:Agent> .", f"<a:City> {subclass} <a:Place> ."]
    for name, instances in members.items():
        lines += [f"{instance} <{type_predicate}> <a:{name}> ." for instance in instances]
        for predicate in chance.sample(range(20), 7):
            usual_kinds = chance.sample(kinds, chance.choice([1, 1, 2]))
            usual_counts = chance.choice([[1], [1], [0, 1], [2], [1, 2, 3]])
            for instance in instances:
                counts = range(5) if chance.random() < 0.01 else usual_counts
                for _ in range(chance.choice(counts)):
                    kind = chance.choice(kinds if chance.random() < 0.01 else usual_kinds)
                    lines.append(f"{instance} <a:p{predicate}> {value(kind)} .")
    return "\n".join(lines).encode() + b"\n"


def check(dump: bytes, folder: Path, *flags: str) -> bytes:
    """Write every output about shapes to `folder`. Return the dump with its instances' types."""
    (folder / "dump.nt").write_bytes(dump)
    outputs = [f"--output={folder / name}" for name in ("types.nt", "shapes.ttl", "shapes.shex")]
    statix("infer", folder / "dump.nt", "--violations", folder / "report.ttl", *outputs, *flags)
    return dump if "stated" in flags else dump + (folder / "types.nt").read_bytes()


def results(report: Graph) -> Counter[tuple[str, ...]]:
    """The instance, path and constraint of each result. Blank nodes cannot be told apart."""

    def key(result: Node) -> tuple[str, ...]:
        focus = report.value(result, SH.focusNode)
        path = report.value(result, SH.resultPath)
        inverse = report.value(path, SH.inversePath)
        return (
            str(focus) if isinstance(focus, URIRef) else "_",
            f"^{inverse}" if inverse else str(path),
            str(report.value(result, SH.sourceConstraintComponent)),
        )

    return Counter(map(key, report.objects(None, SH.result)))


def assert_agrees_with_pyshacl(data: bytes, folder: Path) -> None:
    shapes = Graph().parse(folder / "shapes.ttl")
    _, report, _ = pyshacl.validate(Graph().parse(data=data, format="nt"), shacl_graph=shapes)
    ours = results(Graph().parse(folder / "report.ttl"))
    assert ours
    assert ours == results(report)


def assert_agrees_with_rudof(data: bytes, folder: Path) -> None:
    """Each instance that breaks a shape, and a sample of the others, is asked about."""
    report = Graph().parse(folder / "report.ttl")
    broken = {
        (report.value(result, SH.focusNode), report.value(result, TYPE_OF_RESULT))
        for result in report.objects(None, SH.result)
    }
    shapes = Graph().parse(folder / "shapes.ttl")
    members = Graph().parse(folder / "types.nt").subject_objects(RDF.type)
    named = sorted(member for member in members if isinstance(member[0], URIRef))
    asked = broken.intersection(named).union(random.Random(1).sample(named, 300))
    shape_of = {kind: shapes.value(None, SH.targetClass, kind) for _, kind in asked}
    if (DUMP_WIDE_SHAPE, None, None) in shapes:
        shape_of[RDFS.Resource] = DUMP_WIDE_SHAPE
        asked |= {(node, RDFS.Resource) for node, _ in broken | asked if isinstance(node, URIRef)}

    rudof = pyrudof.Rudof(pyrudof.RudofConfig())
    rudof.read_data(data.decode(), pyrudof.RDFFormat.NTriples)
    rudof.read_shex((folder / "shapes.shex").read_text(), pyrudof.ShExFormat.ShExC)
    rudof.read_shapemap(",".join(f"<{node}>@<{shape_of[kind]}>" for node, kind in asked))
    verdicts = {(entry.node, entry.shape): entry.status for entry in rudof.validate_shex()}
    for node, kind in asked:
        conforms = verdicts[str(node), str(shape_of[kind])] == "conformant"
        assert conforms == ((node, kind) not in broken), (node, kind)


@pytest.mark.parametrize("method", ["auto", "stated"])
@pytest.mark.parametrize("seed", range(3))
def test_random_graphs(seed: int, method: str, tmp_path: Path) -> None:
    data = check(random_graph(seed), tmp_path, "--method", method, "--tolerance", "0.03")
    assert_agrees_with_pyshacl(data, tmp_path)
    assert_agrees_with_rudof(data, tmp_path)


def test_instances_without_a_type(tmp_path: Path) -> None:
    """The things share nothing but a label. A validator also sees the labels of the types."""
    lines = [f':thing{number // 5} :quirk{number} "q" .' for number in range(750)]
    lines += [f':thing{number} rdfs:label "thing {number}"@en .' for number in range(150)]
    lines += [f':p{number} rdfs:label "p {number}"@en ; :born {number} .' for number in range(600)]
    lines += [':thing1 rdfs:label "twice"@en .', ":p1 rdfs:label 1 .", ":stray rdfs:label :p2 ."]
    prefixes = f"@prefix : <http://e.org/> . @prefix rdfs: <{RDFS}> ."
    graph = Graph().parse(data="\n".join([prefixes, *lines]), format="turtle")
    data = check(graph.serialize(format="nt", encoding="utf-8"), tmp_path)
    assert (None, TYPE_OF_RESULT, RDFS.Resource) in Graph().parse(tmp_path / "report.ttl")
    assert_agrees_with_pyshacl(data, tmp_path)
    assert_agrees_with_rudof(data, tmp_path)


def test_another_type_predicate(tmp_path: Path) -> None:
    flags = ["--method", "stated", "--type-predicate", "a:kind", "--tolerance", "0.03"]
    assert_agrees_with_pyshacl(check(random_graph(9, "a:kind"), tmp_path, *flags), tmp_path)


@pytest.mark.parametrize(
    ("name", "method"),
    [("nobel", "auto"), ("nobel", "stated"), ("aifb", "auto"), ("wikipathways", "stated")],
)
def test_real_graphs(name: str, method: str, tmp_path: Path) -> None:
    dump = gzip.decompress(shared(f"lod/{name}.nt.gz").read_bytes())
    data = check(dump, tmp_path, "--method", method)
    assert_agrees_with_pyshacl(data, tmp_path)
    assert_agrees_with_rudof(data, tmp_path)


def test_the_report_shows_constraints_and_who_breaks_them(page: Page, tmp_path: Path) -> None:
    lines = [f"<a:p{number}> a <a:Person> ; <a:born> {1800 + number} ." for number in range(200)]
    label = "<http://www.w3.org/2000/01/rdf-schema#label>"
    lines.append(f'<a:p7> <a:born> 1900 ; {label} "<i>Ada</i>" .')
    (tmp_path / "dump.ttl").write_text("\n".join(lines))
    statix("infer", tmp_path / "dump.ttl", "--tolerance", "0.01", "-o", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    for part in ("#violations", "#detail"):
        expect(page.locator(part)).to_contain_text("born: at most 1 value")
        expect(page.locator(part)).to_contain_text("<i>Ada</i> has 2 values")
