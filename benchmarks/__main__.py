"""Runs every benchmark, or those that are named, and prints their tables as Markdown."""

import compileall
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import rangef0_beam
from rangef0_beam import native

PARTS = "headline", "keys", "jobs", "shapes", "options", "formats", "packed", "calls", "accuracy"
PARTS += "compact", "sql", "points", "volume", "volume_tails", "weighted_boxes"
PARTS += "frames", "spark"
PACKAGES = "apache-beam", "pyarrow", "duckdb", "polars", "datasketches", "pyroaring", "shapely"

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"there is no benchmark {unknown.pop()!r}; there are {', '.join(PARTS)}")
if not native.compiled:
    sys.exit("the benchmarks need the compiled engine")
# Installing a wheel does this for the peers.
compileall.compile_dir(Path(rangef0_beam.__file__).parent, quiet=1)
print(
    f"Python {platform.python_version()}",
    *(f"{name} {version(name)}" for name in PACKAGES),
    sep=", ",
    flush=True,
)
for part in sys.argv[1:] or PARTS:
    subprocess.run([sys.executable, "-u", "-m", f"benchmarks.{part}"], check=True)
