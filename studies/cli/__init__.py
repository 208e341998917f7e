"""The `bufopt` command."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with 0, 2 for bad input, 3 for no solution or 130 when interrupted."""
    # Numba loads very many objects and frees none. Searching them for garbage would take a third of a short run.
    gc.set_threshold(50_000)
    interrupted = False
    # Registered first, so it runs after the libraries have cleaned up. After Ctrl-C a thread may still be compiling,
    # and would crash if LLVM were unloaded beneath it.
    atexit.register(lambda: os._exit(130) if interrupted else gc.freeze())
    try:
        # Imported here so that Ctrl-C during the imports is clean too.
        from studies.cli.app import prepare_process, run

        prepare_process()
        sys.exit(run(arguments))
    except KeyboardInterrupt:
        interrupted = True
        print("Interrupted.", file=sys.stderr, flush=True)
        sys.exit(130)
