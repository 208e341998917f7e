"""The `bufopt` command."""

import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with 0, 2 for bad input, 3 for no solution or 130 when interrupted."""
    try:
        # Imported here so that Ctrl-C during the imports is clean too.
        from studies.cli.app import run

        sys.exit(run(arguments))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
