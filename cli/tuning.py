"""Settings for a quick start. They touch the whole process, so only the command makes them."""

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
