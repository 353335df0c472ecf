"""Settings that touch the whole process, so that only the command may make them."""

import gc
import os
import sys
from types import SimpleNamespace


def tune_process() -> None:
    # The matrices are tiny, and a thread for each core of a shared server only slows them down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage.
    gc.set_threshold(50_000)
    # plotext typesets its manual and loads its tests on import, which is most of its import time.
    for module, name in (("plotext._doc.doc", "docs"), ("plotext._tests.run", "test")):
        sys.modules.setdefault(module, SimpleNamespace(**{name: None}))  # type: ignore[arg-type]
    if sys.version_info < (3, 11):
        _silence_fortran()


def _silence_fortran() -> None:
    """The SciPy of Python 3.10 lets LSODA print to descriptor 1, into our JSON or our screen."""
    if sys.stdout is None:
        return
    output = open(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)  # noqa: SIM115
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    sys.stdout = sys.__stdout__ = output  # type: ignore[misc]
