"""Checks the layout of the source, and lists what is wrong with it.

- No Rust files may import each other in a circle. A file depends on the file that defines a name it
  imports, whatever re-exports lie between. So if a mod.rs uses its children, they may not use what
  it defines.
- No folder may have more than MAX_FILES files directly in it.
- Nothing in Rust, Python or JavaScript may be called `own`, which does not say what it holds.
"""

import ast
import re
import sys
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CRATES = [ROOT / "src", ROOT / "python" / "src"]
MAX_FILES = 16

SOURCE_FOLDERS = ["benches", "fuzz", "python", "scripts", "src", "tests", "tools"]
BANNED_NAME = "own"

# These match the comments and literals of a language, and otherwise one identifier at a time.
RUST_TOKEN = re.compile(
    r"""
      //[^\n]* | /\*.*?\*/
    | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes)  # a raw string
    | "(?:\\.|[^"\\])*"
    | '(?:\\.[^']*|[^'\\])'                  # a character, but not a lifetime
    | (?P<name>\w+)
    """,
    re.VERBOSE | re.DOTALL,
)
JAVASCRIPT_TOKEN = re.compile(
    r"""
      //[^\n]* | /\*.*?\*/
    | "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*'
    | (?P<backtick>`) | (?P<open>\{) | (?P<close>\})
    | (?P<name>[\w$]+)
    """,
    re.VERBOSE | re.DOTALL,
)
# The text of a template literal, up to its end or its next `${`.
TEMPLATE_TEXT = re.compile(r"(?:\\.|[^\\`])*?(?:`|(?P<expression>\$\{)|\Z)", re.DOTALL)

# A path such as `crate::read::Block`, split at each `::`. A module is its path from the crate root.
RustPath = tuple[str, ...]


def expand_use(tree: str) -> Iterator[RustPath]:
    """The paths of a `use` tree, such as `a::{b, c::{self, d}}`."""
    prefix, brace, inside_braces = tree.strip().partition("{")
    head = tuple(part for part in prefix.split(" as ")[0].split("::") if part)
    if not brace:
        yield head
        return
    depth = 0
    start = 0
    for index, character in enumerate(inside_braces):
        depth += {"{": 1, "}": -1}.get(character, 0)
        if depth < 0 or (depth == 0 and character == ","):
            for tail in expand_use(inside_braces[start:index]):
                if tail:
                    yield head if tail == ("self",) else head + tail
            start = index + 1


class Crate:
    """The modules of a crate, each with its code but without comments and unit tests."""

    def __init__(self, folder: Path) -> None:
        self.files: dict[RustPath, Path] = {}
        self.code: dict[RustPath, str] = {}
        for path in sorted(folder.rglob("*.rs")):
            module = path.relative_to(folder).with_suffix("").parts
            if module[-1] in ("mod", "lib"):
                module = module[:-1]
            without_tests = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", path.read_text())[0]
            self.files[module] = path
            self.code[module] = re.sub(r"//.*", "", without_tests)

    def imports(self, module: RustPath) -> Iterator[RustPath]:
        for tree in re.findall(r"\buse ([^;<]+);", self.code[module]):
            yield from expand_use(tree)

    def resolve(self, module: RustPath, path: RustPath) -> RustPath | None:
        """The module that defines what `path` names in `module`, if it is in this crate."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.files:
            return None
        for part in path:
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.files:
                module = (*module, part)
            elif part != "self":
                # `part` is not a module. Follow it if `module` has imported it from elsewhere.
                sources = (source for source in self.imports(module) if source[-1] == part)
                source = next(sources, None)
                return self.resolve(module, source) if source else module
        return module

    def dependencies(self, module: RustPath) -> set[RustPath]:
        """The modules whose items `module` uses. A re-export is not a use."""
        code = re.sub(r"pub(\([^)]*\))? use [^;]+;|pub\(in [^)]*\)", "", self.code[module])
        paths = [path for tree in re.findall(r"\buse ([^;<]+);", code) for path in expand_use(tree)]
        body = re.sub(r"\buse [^;<]+;", "", code)
        paths += [tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", body)]
        targets = (self.resolve(module, path) for path in paths)
        return {target for target in targets if target is not None and target != module}

    def circles(self) -> Iterator[str]:
        """Finds one circle at a time, and removes one of its edges to find the next."""
        graph = {module: self.dependencies(module) for module in self.files}
        while True:
            try:
                TopologicalSorter(graph).prepare()
                return
            except CycleError as error:
                circle = error.args[1][::-1]
                yield " -> ".join(str(self.files[module].relative_to(ROOT)) for module in circle)
                graph[circle[0]].remove(circle[1])


def banned_in_rust(code: str) -> Iterator[int]:
    """The numbers of the lines that have the banned name, outside comments and literals."""
    for token in RUST_TOKEN.finditer(code):
        if token["name"] == BANNED_NAME:
            yield code.count("\n", 0, token.start()) + 1


def banned_in_javascript(code: str) -> Iterator[int]:
    """Like `banned_in_rust`. The expressions within template literals count as code."""
    # For each open brace, whether it is the `${` of a template literal.
    open_braces: list[bool] = []
    position = 0
    while token := JAVASCRIPT_TOKEN.search(code, position):
        position = token.end()
        resumes_template = token["close"] and open_braces and open_braces.pop()
        if token["name"] == BANNED_NAME:
            yield code.count("\n", 0, token.start()) + 1
        elif token["open"]:
            open_braces.append(False)
        elif (token["backtick"] or resumes_template) and (
            text := TEMPLATE_TEXT.match(code, position)
        ):
            position = text.end()
            if text["expression"]:
                open_braces.append(True)


def banned_in_python(code: str) -> Iterator[int]:
    """Like `banned_in_rust`, from the fields in which syntax nodes keep their identifiers."""
    for node in ast.walk(ast.parse(code)):
        names = [getattr(node, field, None) for field in ("id", "arg", "attr", "name", "asname")]
        if BANNED_NAME in names:
            yield getattr(node, "lineno", 1)


def source_files() -> Iterator[Path]:
    """All files under SOURCE_FOLDERS, except those that cargo has built."""
    for folder in SOURCE_FOLDERS:
        for path in sorted((ROOT / folder).rglob("*")):
            if path.is_file() and "target" not in path.relative_to(ROOT).parts:
                yield path


def banned_names() -> Iterator[str]:
    finders = {
        ".rs": banned_in_rust,
        ".js": banned_in_javascript,
        ".py": banned_in_python,
        ".pyi": banned_in_python,
    }
    for path in source_files():
        if find_lines := finders.get(path.suffix):
            for line in sorted(set(find_lines(path.read_text(encoding="utf-8")))):
                yield f"{path.relative_to(ROOT)}:{line}: name `{BANNED_NAME}` for what it holds"


def crowded_folders() -> Iterator[str]:
    for top in [*CRATES, ROOT / "tests" / "cli", ROOT / "scripts"]:
        files = (path for path in top.rglob("*") if path.is_file() and path.suffix != ".pyc")
        for folder, size in Counter(path.parent for path in files).items():
            if size > MAX_FILES:
                yield f"{folder}: {size} files"


def main() -> None:
    faults = []
    for folder in CRATES:
        faults += [f"import circle: {circle}" for circle in Crate(folder).circles()]
    faults += crowded_folders()
    faults += banned_names()
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
