"""The `statix` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command cleans up and ends by itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Cluster tasks must find this very package, whatever their folder holds.
    start = "import sys; sys.path[0] = sys.argv.pop(1); from statix.__main__ import main; main()"
    program = [sys.executable, "-c", start, __file__.rsplit("/", 2)[0]]
    sys.exit(_native.main(["statix", *sys.argv[1:]], program))


if __name__ == "__main__":
    main()
