"""Tests the Python package, which must be installed with `pip install .`.

Many tests compare its results with those of the command that cargo builds.
"""

import bz2
import copy
import doctest
import gzip
import inspect
import io
import json
import lzma
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pandas
import pyoxigraph
import pytest
import rdflib
import statix
from conftest import ROOT, STATIX, generate, shared
from playwright.sync_api import Page, expect

INSTALLED_COMMAND = Path(sys.executable).with_name("statix")
# Each row is an instance, a type and a confidence.
Rows = list[tuple[str, str, float]]


@pytest.fixture(scope="module")
def dump(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return generate(tmp_path_factory.mktemp("dump") / "dump.nt", "--triples=20000", "--typed=0.8")


def by_command(*words: str | Path, program: Path = STATIX) -> Rows:
    """The rows of the table that a command line writes."""
    table = subprocess.check_output([program, *words, "-q", "-o", "-"], text=True)
    fields = (line.split("\t") for line in table.splitlines()[1:])
    return [(node.strip("<>"), kind[1:-1], float(confidence)) for node, kind, confidence in fields]


def assert_same(result: statix.Result, expected: Rows, in_order: bool = True) -> None:
    rows = list(result.memberships()) if in_order else sorted(result.memberships())
    expected = expected if in_order else sorted(expected)
    assert expected and [row[:2] for row in rows] == [row[:2] for row in expected]
    assert [row[2] for row in rows] == pytest.approx([row[2] for row in expected], abs=0.0011)


def test_the_examples_run() -> None:
    outcome = doctest.testmod(statix)
    assert outcome.attempted > 5 and outcome.failed == 0


def test_each_job_gives_what_the_command_gives(dump: Path, tmp_path: Path) -> None:
    inferred = statix.infer(dump)
    saved = tmp_path / "types.statix"
    assert_same(inferred, by_command("infer", dump))
    assert_same(statix.complete(dump, top=1), by_command("complete", dump, "--top=1"))
    assert_same(statix.infer(dump, method="paper"), by_command("infer", dump, "--method=paper"))
    inferred.write(saved, tmp_path / "ours.json")
    subprocess.run([STATIX, "infer", dump, "-q", "-o", tmp_path / "theirs.json"], check=True)
    assert (tmp_path / "ours.json").read_bytes() == (tmp_path / "theirs.json").read_bytes()
    types = json.loads((tmp_path / "ours.json").read_text())["types"]
    assert [(kind.name, list(kind.parents)) for kind in inferred.types] == [
        (entry["name"], entry["parents"]) for entry in types
    ]
    assert_same(statix.assign(dump, types=saved), by_command("assign", "--types", saved, dump))


def test_a_real_graph_gives_the_same_by_module_and_by_both_commands() -> None:
    nobel = shared("lod/nobel.nt.gz")
    assert by_command("infer", nobel, program=INSTALLED_COMMAND) == by_command("infer", nobel)
    assert_same(statix.infer(nobel), by_command("infer", nobel))


def test_every_kind_of_source_gives_the_same(dump: Path) -> None:
    expected = by_command("infer", dump)
    text = dump.read_bytes()
    lines = text.splitlines(keepends=True)
    dataset = rdflib.Dataset()
    store = pyoxigraph.Store()
    store.load(text, pyoxigraph.RdfFormat.N_TRIPLES)
    graph = dataset.graph(rdflib.URIRef("a:graph")).parse(dump)
    halves = [b"".join(lines[:999]), io.BytesIO(b"".join(lines[999:]))]
    sources: list[statix.Source] = [str(dump), [dump], text, io.BytesIO(gzip.compress(text))]
    sources += [io.StringIO(text.decode()), halves, graph, dataset, list(graph), store]
    sources += [pyoxigraph.Dataset(store), pyoxigraph.parse(path=dump)]
    for source in sources:
        assert_same(statix.infer(source), expected, in_order=False)


def test_odd_terms_stay_one_statement() -> None:
    odd = 'a:b> <a:p> "x" .\n<a:\\ é'
    triple = (rdflib.URIRef(odd), rdflib.URIRef("a:p"), rdflib.Literal(odd, lang="en"))
    result = statix.infer([triple, (rdflib.BNode(odd), triple[1], rdflib.Literal(1))])
    assert (result.stats["triples"], result.stats["skipped"]) == (2, 0)
    assert next(result.memberships()).instance == odd


def test_pandas_takes_the_memberships(dump: Path) -> None:
    result = statix.infer(dump)
    table = pandas.DataFrame(result.memberships())
    assert list(table.columns) == ["instance", "type", "confidence"]
    sizes = {kind.iri: kind.instances for kind in result.types}
    assert table["type"].value_counts().to_dict() == sizes


def test_a_notebook_shows_the_report(dump: Path, page: Page) -> None:
    result = statix.infer(dump)
    page.set_content(result._repr_html_() or "")
    frame = page.frame_locator("iframe")
    frame.locator("tbody tr").nth(1).click()
    expect(frame.locator("#detail")).to_contain_text(result.types[1].iri)


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        ("absent.nt", {}, FileNotFoundError, "absent.nt"),
        (b"<a:s> <a:p> 1 .\noops .\n" * 99999, {"strict": True}, statix.Error, "the bytes:2: "),
        (b"", {"memory": "1K"}, ValueError, "option `memory` must be at least"),
        (b"", {"method": "best"}, ValueError, "one of auto, paper, stated"),
        (b"", {"threads": "two"}, TypeError, "option `threads`"),
        (b"", {"thread": 2}, TypeError, "no option `thread`"),
        (42, {}, TypeError, "not int"),
    ],
    ids=range(7),
)
def test_faults_raise(source: Any, options: Any, error: type[Exception], message: str) -> None:
    with pytest.raises(error, match=message):
        statix.infer(source, **options)


def test_skipped_lines_warn_and_a_failing_source_raises(dump: Path) -> None:
    with pytest.warns(statix.DataWarning, match="skipped"):
        assert statix.infer(dump.read_bytes() + b"oops\n").stats["skipped"] == 1

    def failing() -> Iterator[object]:
        yield from pyoxigraph.parse(path=dump)
        raise KeyError("gone")

    with pytest.raises(KeyError):
        statix.infer(failing())


def test_ctrl_c_stops_a_job_while_other_threads_run(tmp_path: Path) -> None:
    """The input never ends, so only the signal can end the job. Another thread sends it."""
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    writer = subprocess.Popen(f"exec yes '<a:s> <a:p> <a:o> .' >{pipe}", shell=True)
    work = tmp_path / "work"

    def interrupt() -> None:
        while not list(work.glob("*.seg")):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        statix.infer(pipe, work=work)
    writer.kill()
    writer.wait()
    assert statix.infer(b"<a:s> <a:p> 1 .", work=work).stats["triples"] == 1


def test_nothing_is_left_behind(dump: Path, tmp_path: Path) -> None:
    script = """
import statix, sys
result = statix.infer(sys.argv[1])
rows = result.memberships()
next(rows)
"""
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script, dump], env=environment, check=True)
    assert not list(tmp_path.iterdir())
    with statix.infer(dump) as result:
        pass
    with pytest.raises(ValueError, match="closed"):
        result.memberships()


def test_the_command_has_its_status_and_its_cluster_scripts_run(dump: Path, tmp_path: Path) -> None:
    assert subprocess.run([INSTALLED_COMMAND, "infer", "--memory=1K", dump]).returncode == 2
    (tmp_path / "statix.py").write_text("raise SystemExit(9)")
    job = ["infer", str(dump), "-o", "out.tsv", "--work=w", "--slurm=1", "--print-scripts"]
    printed = subprocess.check_output([INSTALLED_COMMAND, *job], cwd=tmp_path, text=True)
    for script in printed.split("### ")[1:]:
        task = {"SLURM_ARRAY_TASK_ID": "0"}
        subprocess.run(["sh", "-c", script.partition("\n")[2]], env=os.environ | task, check=True)
    assert (tmp_path / "out.tsv").read_text().count("\n") == len(by_command("infer", dump)) + 1


def test_the_build_asks_for_a_maturin_that_pyo3_works_with() -> None:
    oldest = re.findall(r"maturin>=([\d.]+)", (ROOT / "pyproject.toml").read_text())[0]
    assert [int(part) for part in oldest.split(".")] >= [1, 9, 4]


def test_every_public_annotation_can_be_evaluated() -> None:
    public = [getattr(statix, name) for name in statix.__all__]
    classes = [value for value in public if inspect.isclass(value)]
    methods = [method for cls in classes for _, method in inspect.getmembers(cls)]
    for annotated in [*classes, *filter(inspect.isfunction, public + methods)]:
        get_type_hints(annotated)
    hints = get_type_hints(statix.infer)
    assert hints["return"] is statix.Result
    assert get_args(hints["options"]) == (statix.InferOptions,)


def run_script(script: str, temporary: Path) -> None:
    """The script must end in time, print no error and leave no temporary file."""
    environment = os.environ | {"TMPDIR": str(temporary)}
    command = [sys.executable, "-W", "ignore", "-c", script]
    process = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert (process.returncode, process.stderr) == (0, "")
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    "in_child",
    [
        "pass",
        "result.close()",
        "del result, rows",
        "assert len(list(result.memberships())) == 20000",
        "other = statix.infer(b'<a:s> <a:p> 1 .')",
        "import pytest; pytest.raises(ValueError, list, rows).match('before a fork')",
    ],
)
def test_a_forked_child_leaves_its_parents_result_alone(in_child: str, tmp_path: Path) -> None:
    script = f"""
import os, sys, statix
result = statix.infer(b"".join(b"<a:%d> <a:p> <a:o> .\\n" % n for n in range(20000)))
rows = result.memberships()
next(rows)
if os.fork() == 0:
    {in_child}
    sys.exit()
assert os.wait()[1] == 0
assert len(list(rows)) == 19999
assert len(list(result.memberships())) == 20000
"""
    run_script(script, tmp_path)


def test_a_job_ends_while_a_child_forked_during_it_lives(tmp_path: Path) -> None:
    script = """
import multiprocessing, statix
pools = []
def triples():
    # These are more than the buffers hold, so the job is reading by the time of the fork.
    yield from ((f"a:{n:0200}", "a:p", "a:o") for n in range(20000))
    pools.append(multiprocessing.get_context("fork").Pool(1))
assert statix.infer(triples()).stats["instances"] == 20000
pools[0].terminate()
"""
    run_script(script, tmp_path)


def test_a_pickled_result_keeps_types_and_stats_and_says_what_it_lacks(tmp_path: Path) -> None:
    text = b"<a:ada> a <a:Person> ; <a:born> 1815 . <a:alan> <a:born> 1912 ."
    result = statix.infer(text)
    for restored in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert [(kind.name, kind.instances) for kind in restored.types] == [("Person", 2)]
        assert (restored.types, restored.stats) == (result.types, result.stats)
        assert repr(restored) == repr(result) and restored._repr_html_() is None
        with pytest.raises(ValueError, match="pickled .* only `types` and `stats`"):
            restored.memberships()
        with pytest.raises(ValueError, match="pickled"):
            restored.write(tmp_path / "types.json")
        with pytest.raises(ValueError, match="pickled"):
            statix.assign(text, types=restored)
        restored.close()
    assert len(list(copy.copy(result).memberships())) == 2
    result.close()
    assert pickle.loads(pickle.dumps(result)).types == result.types


def instances(source: statix.Source, **options: Any) -> list[str]:
    return sorted(row.instance for row in statix.infer(source, **options).memberships())


class ShortReads(io.StringIO):
    """A text file that returns at most seven characters at a time."""

    def read(self, size: int | None = -1, /) -> str:
        return super().read(7)


@pytest.mark.parametrize(
    ("encoding", "town"),
    [("ISO-8859-1", "Zürich"), ("KOI8-R", "Омск"), ("Shift_JIS", "東京"), ("UTF-16", "Łódź")],
)
def test_xml_is_decoded_once(encoding: str, town: str, tmp_path: Path) -> None:
    text = f"""<?xml version="1.0"\n encoding = '{encoding}'?>
<rdf:RDF xmlns:rdf="{rdflib.RDF}" xmlns:e="http://example.org/">
<e:Town rdf:about="a:{town}"><e:size>1</e:size></e:Town></rdf:RDF>"""
    path = tmp_path / "towns.rdf"
    path.write_text(text, encoding=encoding)
    with path.open(encoding=encoding) as decoded, path.open("rb") as binary:
        for file in decoded, binary, io.StringIO("\ufeff" + text), ShortReads(text):
            assert instances(file) == [f"a:{town}"]


@pytest.mark.parametrize("opener", [open, gzip.open, bz2.open, lzma.open])
@pytest.mark.parametrize("mode", ["rb", "rt"])
def test_an_open_file_has_the_base_of_its_path(
    opener: Any, mode: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    path = tmp_path / "my shelf"
    with opener(path, "wb") as file:
        file.write(b"<#a> <a:pages> 10 .")
    expected = [f"{path.as_uri()}#a"]
    assert instances(path) == expected
    monkeypatch.chdir(tmp_path)
    for name in path, path.name, bytes(path):
        with opener(name, mode) as file:
            assert instances(file) == expected
    with opener(path.name, mode) as file:
        monkeypatch.chdir(tmp_path.parent)
        assert instances(file) == expected
    with opener(path, mode) as file:
        assert instances(file, base="http://example.org/") == ["http://example.org/#a"]


@pytest.mark.parametrize(
    "text",
    [
        "<a> <a:p> <a:o> .",
        "@prefix : <> . </a> :p 1 .",
        '{"@id": "../a", "a:p": 1}',
        f'<r:RDF xmlns:r="{rdflib.RDF}"><r:Bag r:about="a" r:value="1"/></r:RDF>',
    ],
)
def test_sources_without_a_path_do_not_merge(text: str) -> None:
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        archive.writestr("member", text)
        sources = [text.encode(), io.StringIO(text), archive.open("member"), archive.open("member")]
        assert instances(sources) == [f"statix://input-{number}/a" for number in (1, 2, 3, 4)]


@pytest.mark.parametrize("text", ["<http://example.org/a>", '"Ada"', "Ada", "_:b", "Note: a", ""])
def test_a_plain_string_that_is_no_iri_is_refused(text: str) -> None:
    for triple in (text, "a:p", "a:o"), ("a:s", text, "a:o"), ("a:s", "a:p", text):
        with pytest.raises(TypeError, match="plain string in a triple must be an absolute IRI"):
            statix.infer([triple])


@pytest.mark.filterwarnings("error")
def test_plain_strings_that_are_iris_are_read() -> None:
    assert instances([("http://example.org/a b", "a:p", 1)]) == ["http://example.org/a b"]
    assert instances([("a", "p", "o")], base="http://example.org/") == ["http://example.org/a"]


@pytest.mark.filterwarnings("error")
def test_a_relative_uriref_warns_unless_there_is_a_base() -> None:
    triples = [(rdflib.URIRef("ada"), rdflib.URIRef("a:born"), rdflib.Literal(1815))]
    with pytest.warns(statix.DataWarning, match="relative IRIs, such as 'ada'.*option `base`"):
        assert instances(triples) == ["statix://input-1/ada"]
    assert instances(triples, base="http://example.org/") == ["http://example.org/ada"]


@pytest.mark.filterwarnings("error")
def test_a_triple_term_in_a_tuple_is_read() -> None:
    node = pyoxigraph.NamedNode("a:n")
    inner = pyoxigraph.Triple(node, node, pyoxigraph.Literal("x"))
    for term in inner, pyoxigraph.Triple(node, node, inner), (node, node, inner):
        result = statix.infer([(node, node, term)])
        assert (result.stats["triples"], result.stats["skipped"]) == (1, 0)


@pytest.mark.filterwarnings("error")
def test_blank_nodes_keep_their_labels(tmp_path: Path) -> None:
    valid = ["node-1", "node_1", "_n", "1.2", "é東", "a·b", "007", "f" * 32, "x-612062"]
    labels = [*valid, "a b", "a:b", "a.", "a..b", "-a", "a\u2040b", "a\n", "statix-hex-612062"]
    triples = [(rdflib.BNode(label), rdflib.URIRef("a:p"), rdflib.Literal(1)) for label in labels]
    assert instances(triples) == sorted(f"_:{label}" for label in labels)
    assert {"_:d1-a b", "_:d2-a b"} <= set(instances([triples, triples]))
    statix.infer(triples[: len(valid)]).write(tmp_path / "out.tsv")
    table = (tmp_path / "out.tsv").read_text(encoding="utf-8").splitlines()[1:]
    assert [line.split("\t")[0] for line in table] == [f"_:{label}" for label in valid]
    node = pyoxigraph.NamedNode("a:n")
    for label in "node-1", "a:b":
        quad = pyoxigraph.Quad(pyoxigraph.BlankNode(label), node, node, node)
        assert instances([quad, tuple(quad)]) == [f"_:{label}"]


def test_violations_stream_and_are_written(tmp_path: Path) -> None:
    years = {number: '"unknown"' if number == 7 else 1800 + number for number in range(200)}
    dump = "".join(f"<a:p{number}> <a:born> {year} .\n" for number, year in years.items())
    result = statix.infer(dump.encode(), tolerance=0.02)
    [violation] = result.violations()
    assert (violation.instance, violation.value) == ("a:p7", '"unknown"')
    result.write(violations=tmp_path / "violations.tsv")
    assert violation.constraint in (tmp_path / "violations.tsv").read_text()
    [missing] = statix.assign(b"<a:new> <a:born> 1900, 1901 .", types=result).violations()
    assert (missing.constraint, missing.value_count) == ("sh:maxCount 1", 2)
