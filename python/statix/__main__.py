"""The `statix` command. It is the same Rust code as the binary, called through `_native`."""

import signal
import sys

from . import _native


def main() -> None:
    # The Rust code handles Ctrl-C, so Python's handler is removed.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Slurm tasks start the command again with `program`. It puts the folder of this package first
    # on the module path, so that a `statix.py` in the current directory cannot take its place.
    start = "import sys; sys.path[0] = sys.argv.pop(1); from statix.__main__ import main; main()"
    package_parent = __file__.rsplit("/", 2)[0]
    program = [sys.executable, "-c", start, package_parent]
    sys.exit(_native.main(["statix", *sys.argv[1:]], program))


if __name__ == "__main__":
    main()
