"""Holds the source to its layers. Each check is also shown to find the fault that it is for."""

import ast
import graphlib
import importlib.util
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "rangef0_beam"

# A part may import itself, and the parts on earlier lines.
LAYERS = [
    {"native"},
    {"errors"},
    {"notes"},
    {"sketches"},
    {"columns"},
    {"io"},
    {"measures"},
    {"local", "sql", "transforms"},
    {"cli", "frames", "yaml"},
    {"__init__", "__main__"},
]
RANKS = {part: rank for rank, parts in enumerate(LAYERS) for part in parts}
MAY_IMPORT_BEAM = ("transforms", "yaml", "io.remote")
OF_NAMED_TUPLES = {"_replace", "_make", "_fields", "_asdict"}


class Source:
    """Modules by their names within the package, from their paths and texts."""

    def __init__(self, files):
        self.trees, self._packages = {}, {}
        for path, text in files.items():
            parts = Path(path).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            self.trees[name] = ast.parse(text)
            self._packages[name] = ".".join((PACKAGE, *parts[:-1]))

    def imports(self, module):
        """Full names, wherever in the module they are imported, with the names that they get."""
        for node in ast.walk(self.trees[module]):
            if isinstance(node, ast.Import):
                for one in node.names:
                    yield one.name, one.asname or one.name.partition(".")[0]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), self._packages[module])
                for one in node.names:
                    yield f"{base}.{one.name}", one.asname or one.name
            elif _called(node) == "import_module" and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value, None

    def own_imports(self, module):
        for name, _ in self.imports(module):
            if _within(name, PACKAGE):
                name = name.removeprefix(PACKAGE).lstrip(".")
                while name and name not in self.trees:
                    name = name.rpartition(".")[0]
                yield name or "__init__"


def _within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def _called(node):
    """The last name of the function that a node calls, if it is a call."""
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else None


def _is_private(name):
    return name.startswith("_") and name != "_" and not name.endswith("__")


def _attributes(tree):
    """(object, name, whether it is assigned), for dots and for `getattr` and its kin."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.value, node.attr, not isinstance(node.ctx, ast.Load)
        elif (function := _called(node)) in ("getattr", "setattr", "delattr") and node.args[1:]:
            name = node.args[1].value if isinstance(node.args[1], ast.Constant) else "?"
            yield node.args[0], name, function != "getattr"


def _is_own(node):
    return ast.unparse(node) in ("self", "cls", "super()", "type(self)")


def out_of_order(source):
    for module in source.trees:
        if (part := module.partition(".")[0]) not in RANKS:
            yield f"{module} is in no layer"
            continue
        for target in source.own_imports(module):
            if not _within(target, part) and RANKS.get(target.partition(".")[0], 0) >= RANKS[part]:
                yield f"{module} imports {target}"


def beam_elsewhere(source):
    for module in source.trees:
        if not _within(module, *MAY_IMPORT_BEAM):
            names = (name for name, _ in source.imports(module))
            yield from (f"{module} imports {one}" for one in names if _within(one, "apache_beam"))


def circles(source):
    graph = {module: set(source.own_imports(module)) - {module} for module in source.trees}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        yield " is imported by ".join(error.args[1])


def private_names(source):
    for module, tree in source.trees.items():
        for name, _ in source.imports(module):
            if any(map(_is_private, name.split("."))):
                yield f"{module} imports {name}"
        defined = {name for owner, name, stored in _attributes(tree) if stored and _is_own(owner)}
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add(node.id)
        for owner, name, _ in _attributes(tree):
            if _is_private(name) and not _is_own(owner) and name not in defined | OF_NAMED_TUPLES:
                yield f"{module} uses {ast.unparse(owner)}.{name}"


def patches(source):
    # Python documents these as its hooks, for a program to set.
    hooks = {"sys.stderr", "warnings.showwarning"}
    for module, tree in source.trees.items():
        foreign = {bound for name, bound in source.imports(module) if not _within(name, PACKAGE)}
        targets = [f"{ast.unparse(of)}.{name}" for of, name, stored in _attributes(tree) if stored]
        for node in ast.walk(tree):
            if isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load):
                targets.append(ast.unparse(node.value).removeprefix("vars(").removesuffix(")"))
        for target in targets:
            if target.partition(".")[0] in foreign and target not in hooks:
                yield f"{module} assigns to {target}"


@pytest.fixture(scope="module")
def source():
    folder = ROOT / PACKAGE
    files = [*folder.rglob("*.pyi"), *folder.rglob("*.py")]  # A stub stands for compiled code.
    return Source({path.relative_to(folder): path.read_text("utf-8") for path in files})


@pytest.mark.parametrize("check", [out_of_order, beam_elsewhere, circles, private_names, patches])
def test_the_source_passes(source, check):
    assert "sketches.sketch" in source.own_imports("measures.measure")
    assert list(check(source)) == []


@pytest.mark.parametrize(
    ("check", "path", "text"),
    [
        (out_of_order, "columns/a.py", "from rangef0_beam.io import b"),
        (out_of_order, "columns/a.py", "def f():\n from ..io.b import g"),
        (out_of_order, "columns/a.py", "import_module('rangef0_beam.io.b')"),
        (out_of_order, "columns/a.py", "from rangef0_beam import RangeF0"),
        (out_of_order, "local/a.py", "import rangef0_beam.transforms.b"),
        (out_of_order, "transforms/a.py", "import rangef0_beam.local.b"),
        (out_of_order, "helpers.py", ""),
        (beam_elsewhere, "io/a.py", "def f():\n import apache_beam as beam"),
        (beam_elsewhere, "cli/a.py", "from apache_beam.io import filesystems"),
        (circles, "io/a.py", "def f():\n from rangef0_beam.io.b import g"),
        (private_names, "io/a.py", "from rangef0_beam.io.b import _g"),
        (private_names, "io/a.py", "import numpy._core"),
        (private_names, "io/a.py", "reader._with(1)"),
        (private_names, "io/a.py", "self.reader._spool = 1"),
        (private_names, "io/a.py", "getattr(reader, '_spool')"),
        (patches, "io/a.py", "import pyarrow as pa\npa.lib.array = f"),
        (patches, "io/a.py", "from pyarrow import Table\nsetattr(Table, name, f)"),
        (patches, "io/a.py", "import sys\nsys.modules['pandas'] = None"),
        (patches, "io/a.py", "import numpy\nvars(numpy)['ma'] = None"),
    ],
)
def test_each_check_finds_its_fault(check, path, text):
    others = {"io/a.py": "", "io/b.py": "from . import a", "local/b.py": "", "transforms/b.py": ""}
    assert list(check(Source(others))) == []
    assert len(list(check(Source(others | {path: text})))) == 1


_WITHOUT_BEAM = """
import importlib, sys
from rangef0_beam import cli

def check(what):
    assert "apache_beam" not in sys.modules, f"{what} imported Beam"

for module in sys.argv[1:]:
    importlib.import_module(f"rangef0_beam.{module}")
    check(module)
for line in sys.stdin:
    assert cli.run(line.split()) == 0, line
    check(line)
"""
_COMMANDS = """\
union log.csv --key k --start a --end b --save a.parquet --output out.csv --bad-rows bad.jsonl
union log.csv --start a --end b --time-format epoch --window 1h --json
depth log.csv --start a --length b
max-dominance log.csv --label k --value b
distinct-sum log.csv --label k --value b
distinct log.csv --label k --algorithm kmv
volume log.csv --axis a:b --axis a:b
merge a.parquet --total --save b.parquet
compare a.parquet a.parquet
inspect b.parquet
union --help
"""


def _run_without_beam(folder, modules, commands):
    script = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{_WITHOUT_BEAM}"
    words = [sys.executable, "-c", script, *modules]
    return subprocess.run(words, input=commands, cwd=folder, capture_output=True, text=True)


def test_the_core_and_the_command_never_import_beam(source, write, tmp_path):
    write("k,a,b\nx,1,5\ny,3,9\n")
    core = [name for name in source.trees if _within(name, "columns", "io", "measures", "local")]
    core.remove("io.remote")
    if not importlib.util.find_spec("boto3"):
        core.remove("io.s3")
    done = _run_without_beam(tmp_path, core, _COMMANDS)
    assert done.returncode == 0, done.stderr


def test_an_import_of_beam_would_be_seen(tmp_path):
    assert "io.remote imported Beam" in _run_without_beam(tmp_path, ["io.remote"], "").stderr
