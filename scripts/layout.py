"""Checks the layout of the Rust source: no import circle, and no crowded folder.

A file depends on the file that defines a name it imports, whatever re-exports lie between. A
folder's mod.rs may use its children, and so they may not use what it defines.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CRATES = [ROOT / "src", ROOT / "python" / "src"]
MOST_FILES = 16

Segments = tuple[str, ...]


def expand(tree: str) -> Iterator[Segments]:
    """The paths of a `use` tree, such as `a::{b, c::{self, d}}`."""
    prefix, brace, rest = tree.strip().partition("{")
    head = tuple(part for part in prefix.split(" as ")[0].split("::") if part)
    if not brace:
        yield head
        return
    depth = 0
    start = 0
    for place, character in enumerate(rest):
        depth += {"{": 1, "}": -1}.get(character, 0)
        if depth < 0 or (depth == 0 and character == ","):
            for tail in expand(rest[start:place]):
                if tail:
                    yield head if tail == ("self",) else head + tail
            start = place + 1


class Crate:
    def __init__(self, folder: Path) -> None:
        self.files: dict[Segments, Path] = {}
        self.code: dict[Segments, str] = {}
        for path in sorted(folder.rglob("*.rs")):
            module = path.relative_to(folder).with_suffix("").parts
            if module[-1] in ("mod", "lib"):
                module = module[:-1]
            without_tests = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", path.read_text())[0]
            self.files[module] = path
            self.code[module] = re.sub(r"//.*", "", without_tests)

    def imports(self, module: Segments) -> Iterator[Segments]:
        for tree in re.findall(r"\buse ([^;<]+);", self.code[module]):
            yield from expand(tree)

    def resolve(self, module: Segments, path: Segments) -> Segments | None:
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
                source = next((found for found in self.imports(module) if found[-1] == part), None)
                return self.resolve(module, source) if source else module
        return module

    def dependencies(self, module: Segments) -> set[Segments]:
        code = re.sub(r"pub(\([^)]*\))? use [^;]+;|pub\(in [^)]*\)", "", self.code[module])
        paths = [path for tree in re.findall(r"\buse ([^;<]+);", code) for path in expand(tree)]
        body = re.sub(r"\buse [^;<]+;", "", code)
        paths += [tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", body)]
        found = (self.resolve(module, path) for path in paths)
        return {other for other in found if other is not None and other != module}

    def circles(self) -> Iterator[str]:
        graph = {module: self.dependencies(module) for module in self.files}
        while True:
            try:
                TopologicalSorter(graph).prepare()
                return
            except CycleError as error:
                circle = error.args[1][::-1]
                yield " -> ".join(str(self.files[module].relative_to(ROOT)) for module in circle)
                graph[circle[0]].remove(circle[1])


def main() -> None:
    faults = []
    for folder in CRATES:
        faults += [f"import circle: {circle}" for circle in Crate(folder).circles()]
    for top in [*CRATES, ROOT / "tests" / "cli"]:
        sizes = Counter(path.parent for path in top.rglob("*") if path.is_file())
        faults += [f"{path}: {size} files" for path, size in sizes.items() if size > MOST_FILES]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
