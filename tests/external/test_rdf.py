"""Our RDF as rapper, rdflib and pySHACL see it. Tests that call `shared` read ../shared/data."""

import gzip
import subprocess
from pathlib import Path

import pyshacl
import pytest
from conftest import ROOT, generate, shared, statix
from rdflib import RDF, SH, Graph, Literal, URIRef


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


@pytest.mark.parametrize("name", ["generated", "aifb", "nobel"])
def test_a_dump_conforms_until_a_required_property_is_removed(name: str, tmp_path: Path) -> None:
    dump, types, schema = tmp_path / "dump.nt", tmp_path / "types.nt", tmp_path / "shapes.ttl"
    if name == "generated":
        generate(dump, "--triples", "5000")
    else:
        dump.write_bytes(gzip.decompress(shared(f"lod/{name}.nt.gz").read_bytes()))
    statix("infer", dump, "-o", types, "-o", schema)
    # As one document, so that blank nodes keep their meaning.
    data, shapes = (
        Graph().parse(data=dump.read_bytes() + types.read_bytes(), format="nt"),
        load(schema),
    )
    conforms, _, report = pyshacl.validate(data, shacl_graph=shapes)
    assert conforms, report

    required = shapes.subjects(SH.minCount, Literal(1))
    rule = next(own for own in required if isinstance(shapes.value(own, SH.path), URIRef))
    target = shapes.value(shapes.value(None, SH.property, rule), SH.targetClass)
    data.remove((next(data.subjects(RDF.type, target)), shapes.value(rule, SH.path), None))
    conforms, _, report = pyshacl.validate(data, shacl_graph=shapes)
    assert not conforms
    assert "MinCountConstraintComponent" in report
