"""Opens the HTML report of `infer` in headless Chromium, which must be on the PATH."""

from pathlib import Path

from conftest import generate, statix
from playwright.sync_api import Page, expect


def open_report(page: Page, text: str, folder: Path) -> None:
    """Run `infer` on the dump `text`, and open its report."""
    (folder / "dump.nt").write_text(text)
    statix("infer", folder / "dump.nt", "-o", folder / "report.html")
    page.goto((folder / "report.html").as_uri())


def test_the_map_zooms_and_the_table_searches(page: Page, tmp_path: Path) -> None:
    statix("demo", "-o", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("#rows tr")).to_have_count(7)
    page.click("#map", position={"x": 40, "y": 50})
    expect(page.locator("#trail")).to_have_text("All types › Book")
    expect(page.locator("#detail h2")).to_have_text("Novel")
    expect(page.locator("#detail .share", has_text="genre")).to_contain_text("100%")
    page.click("#trail button")
    expect(page.locator("#trail")).to_have_text("All types")
    page.fill("#search", "POSTCODE")
    expect(page.locator("#rows tr")).to_have_count(1)
    page.click("#rows tr")
    expect(page.locator("#detail")).to_contain_text("<http://example.org/library/aldertown>")
    expect(page.locator("#resources")).to_contain_text("cluster")


def test_text_from_the_data_stays_text(page: Page, tmp_path: Path) -> None:
    markup = "</script><img src=x onerror=console.log(1)><!--"
    iri = "<a:" + "".join(f"\\u{ord(character):04X}" for character in markup) + ">"
    open_report(page, f"{iri} {iri} {iri} .\n{iri} a {iri} .\n{markup}\n", tmp_path)
    expect(page.locator("#detail h2")).to_contain_text("<img src=x")
    expect(page.locator("#skipped")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)


def test_ten_thousand_types_are_drawn_only_as_far_as_they_are_seen(
    page: Page, tmp_path: Path
) -> None:
    lines = (
        f'<a:s{kind}-{member}> <a:p{kind}x> "" .\n'
        for kind in range(10_000)
        for member in range(1 + 300 // (kind + 1))
    )
    open_report(page, "".join(lines), tmp_path)
    expect(page.locator("#found")).to_have_text("10,000 of 10,000 types")
    assert page.locator("#rows tr").count() < 500
    assert page.evaluate("treemap.boxes.length") < 2000
    page.click("#map", position={"x": 700, "y": 265})
    expect(page.locator("#trail")).to_contain_text("smaller types")
    page.fill("#search", "p9876x")
    expect(page.locator("#rows tr")).to_have_count(1)


def test_a_large_report_is_small_and_says_what_it_leaves_out(page: Page, tmp_path: Path) -> None:
    dump = generate(tmp_path / "dump.nt", "--shape", "wikidata", "--triples", "5000000")
    statix("infer", dump, "--method", "stated", "-o", tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 20_000_000
    page.goto((tmp_path / "report.html").as_uri())
    assert page.evaluate("types.length === stats.types && types.length > 10000")
    assert page.evaluate("types.every((type) => type.examples.length > 0)")
    expect(page.locator("#omissions")).to_contain_text("only their commonest properties")
    last_iri = page.evaluate("types.at(-1).iri")
    page.fill("#search", last_iri)
    page.keyboard.press("Enter")
    expect(page.locator("#detail > .iri")).to_have_text(last_iri)


def test_a_deep_chain_has_a_short_trail(page: Page, tmp_path: Path) -> None:
    subclass = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
    lines = (
        f"<a:x{depth}> a <a:C{depth}> .\n<a:C{depth + 1}> {subclass} <a:C{depth}> .\n"
        for depth in range(500)
    )
    (tmp_path / "dump.nt").write_text("".join(lines))
    statix("infer", tmp_path / "dump.nt", "--method", "stated", "-o", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    page.keyboard.type("/C499\n")
    expect(page.locator("#trail")).to_have_text("All types › … › C495 › C496 › C497 › C498")


def test_an_empty_dump_has_a_report_too(page: Page, tmp_path: Path) -> None:
    open_report(page, "", tmp_path)
    expect(page.locator("#detail")).to_have_text("No types were found.")


def test_the_diagram_the_address_and_the_keyboard_choose_types(page: Page, tmp_path: Path) -> None:
    statix("demo", "-o", tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    title = page.locator("#detail h2")
    expect(page.locator("#diagram .to li", has_text="Writer")).to_contain_text("author")
    page.locator("#diagram .to a", has_text="Writer").press("Enter")
    expect(title).to_have_text("Writer")
    expect(page.locator("#diagram .from")).to_contain_text("Book")
    page.reload()
    expect(title).to_have_text("Writer")
    page.go_back()
    expect(title).to_have_text("Book")
    page.keyboard.press("ArrowDown")
    expect(title).to_have_text("Novel")
    page.keyboard.type("/postcode\n")
    expect(page.locator("#rows tr")).to_have_count(1)
    expect(page.locator("#detail")).to_contain_text("aldertown")


def test_the_diagram_stays_small_among_a_thousand_types(page: Page, tmp_path: Path) -> None:
    lines = (
        f"<a:s{kind}-{member}> <a:p{kind}x> <a:hub{member}> .\n"
        for kind in range(1000)
        for member in range(2)
    )
    open_report(
        page,
        "".join(lines) + "".join(f'<a:hub{member}> <a:own> "" .\n' for member in range(2)),
        tmp_path,
    )
    page.keyboard.type("/a:own\n")
    expect(page.locator("#diagram .from a")).to_have_count(7)
    expect(page.locator("#diagram .from")).to_contain_text("and 993 more types")
