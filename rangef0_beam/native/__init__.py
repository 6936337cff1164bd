"""The compiled kernels, and whether this install has them.

Each kernel has a Python twin that gives the same results. Callers choose by `native.compiled`.
"""

import os
import warnings

__all__ = [
    "attributes",
    "box_volume",
    "compiled",
    "counters",
    "engine",
    "limbs",
    "log_rows",
    "members",
    "overlaps",
    "scan",
    "spellings",
]

compiled = os.environ.get("RANGEF0_ENGINE") != "python"

if compiled:
    try:
        from rangef0_beam.native.documents import members
        from rangef0_beam.native.genomes import attributes
        from rangef0_beam.native.logs import log_rows
        from rangef0_beam.native.masks import overlaps
        from rangef0_beam.native.ranges import engine
        from rangef0_beam.native.text import scan
        from rangef0_beam.native.values import limbs, spellings
        from rangef0_beam.native.volume import box_volume
        from rangef0_beam.native.weighted import counters
    except ImportError as error:
        compiled = False
        warnings.warn(
            f"rangef0-beam is running its slow Python engine, because the compiled one is missing "
            f"({error}). Install a C++17 compiler, then install the package again.",
            RuntimeWarning,
            stacklevel=2,
        )
