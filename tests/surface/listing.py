"""Lists the public surface: what a program that uses this package may rely on.

Each line names one thing, and after a tab what is promised about it. At a release, run

    python -m tests.surface.listing > tests/surface/released.txt
"""

import argparse
import csv
import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import apache_beam as beam
import pyarrow.parquet as pq
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

import rangef0_beam
from rangef0_beam.cli import arguments
from tests.running import command

REQUIRED = "required"  # The one trait that may be lost, and may not be gained.

_OPERATORS = ("__int__", "__float__", "__len__", "__iter__", "__getitem__", "__add__", "__sub__")
_LOG = """\
k,j,a,b,from,to
x,p,1,5,2024-03-01T10:00:00Z,2024-03-02T10:00:00Z
y,q,3,9,2024-03-01T12:00:00Z,2024-03-01T13:00:00Z
y,q,?,?,?,?
"""
_JOBS = {
    "union": "union --start a --end b",
    "union --key": "union --start a --end b --key k",
    "union --key --key": "union --start a --end b --key k --key j",
    "union --window": "union --start from --end to --window 1d",
    "depth": "depth --start a --end b",
    "depth --at-least": "depth --start a --end b --at-least 2",
    "max-dominance": "max-dominance --label k --value b",
    "distinct-sum": "distinct-sum --label k --value b",
    "distinct": "distinct --label k",
    "volume": "volume --axis a:b --axis a:b",
}


def breaks(released, current):
    """How a program that was written against `released` could fail, in words."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name, traits in current.items():
        before = released.get(name, set())
        found += [f"{name} lost: {trait}" for trait in sorted(before - traits - {REQUIRED})]
        if REQUIRED in traits - before and name.rpartition(" ")[0] in released:
            found.append(f"{name} is now required")
    return found


def as_text(surface):
    lines = ("\t".join([name, *sorted(traits)]) for name, traits in surface.items())
    return "".join(f"{line}\n" for line in sorted(lines))


def from_text(text):
    rows = (line.split("\t") for line in text.splitlines())
    return {name: set(traits) for name, *traits in rows}


def library():
    things = {name: getattr(rangef0_beam, name) for name in rangef0_beam.__all__}
    # This class has no public name, but a public method returns one.
    things["second_pass()"] = type(rangef0_beam.BoxSampleSketch().second_pass())
    return dict(entry for name, thing in things.items() for entry in of(name, thing))


def yaml():
    from rangef0_beam import yaml

    ours = (one for one in vars(yaml).values() if getattr(one, "__module__", "") == yaml.__name__)
    public = (one for one in ours if not one.__name__.startswith("_"))
    return dict(entry for one in public for entry in of(f"yaml.{one.__name__}", one))


def modules():
    from rangef0_beam import frames, sql

    named = {
        f"{one.__name__.rpartition('.')[2]}.{name}": getattr(one, name)
        for one in (frames, sql)
        for name in one.__all__
    }
    return dict(entry for name, thing in named.items() for entry in of(name, thing))


def of(name, thing):
    """The entries of a class, a function or an attribute."""
    if inspect.isclass(thing):
        yield from _of_class(name, thing)
    elif inspect.isroutine(thing):
        yield name, {"method"}
        yield from _parameters(name, thing)
    else:
        yield name, {"attribute"}


def _of_class(name, kind):
    roots = ValueError, tuple, beam.PTransform, beam.CombineFn, rangef0_beam.Sketch
    yield name, {"class", *(f"a {root.__name__}" for root in roots if issubclass(kind, root))}
    if "(" not in name and _has_constructor(kind):
        yield from _parameters(name, kind)
    if dataclasses.is_dataclass(kind):
        yield from ((f"{name}.{field.name}", {"attribute"}) for field in dataclasses.fields(kind))
    package = kind.__module__.partition(".")[0]
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] == package]
    foreign = {member for base in kind.__mro__ if base not in ours for member in vars(base)}
    for member in {member for base in ours for member in vars(base)}:
        value = getattr(kind, member, None)
        if member in _OPERATORS:
            yield f"{name}.{member}", {"method"}
        elif member.startswith("_") or (inspect.getdoc(value) or "").startswith("Internal"):
            continue
        elif member not in foreign:  # What overrides Beam's methods is for Beam to call.
            yield from of(f"{name}.{member}", value)


def _has_constructor(kind):
    return inspect.isfunction(kind.__init__) or issubclass(kind, tuple)


def _parameters(name, function):
    parameters = inspect.signature(function).parameters.values()
    for position, one in enumerate((one for one in parameters if one.name != "self"), 1):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{name} {'*' if one.kind is one.VAR_POSITIONAL else '**'}", set()
            continue
        traits = {REQUIRED if one.default is one.empty else f"default {one.default!r}"}
        if one.kind is not one.KEYWORD_ONLY:
            traits.add(f"position {position}")
        if one.kind is not one.POSITIONAL_ONLY:
            traits.add("by name")
        yield f"{name} {one.name}", traits


def flags():
    top, commands = arguments.parsers()
    found = {}
    for name, parser in {
        "rangef0": top,
        **{f"rangef0 {n}": p for n, p in commands.items()},
    }.items():
        found[name] = {"command"}
        for action in parser._actions:  # argparse has no public way to list them.
            if action.nargs == argparse.PARSER:
                continue
            traits = {f"values {1 if action.nargs is None else action.nargs}"}
            traits.add(REQUIRED if action.required else f"default {action.default!r}")
            traits.update(f"choice {choice}" for choice in action.choices or ())
            if isinstance(action, argparse._AppendAction):
                traits.add("repeats")
            found |= {f"{name} {flag}": traits for flag in action.option_strings or ["INPUT"]}
    return found


def outputs():
    """The fields that jobs give, found by running them."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, found = Path(scratch), {}
        log, bad, table = folder / "log.csv", folder / "bad.jsonl", folder / "answers.csv"
        log.write_text(_LOG)

        def run(name, *words):
            status, out, err = command(*words, "--json", "--output", table)
            assert status == 0, err
            found.update(_fields(f"JSON of {name}:", json.loads(out.splitlines()[0])))
            header = next(csv.reader(table.read_text().splitlines()))
            found.update({f"CSV of {name}: {column}": set() for column in header})

        for name, line in _JOBS.items():
            store = folder / f"{name}.parquet"
            run(name, *line.split(), log, "--bad-rows", bad, "--save", store)
            if name == "union":
                found.update(_fields("bad row:", json.loads(bad.read_text())))
                run("compare", "compare", store, store)
                for column in pq.read_schema(store):
                    found[f"store: {column.name}"] = {str(column.type)}
            if name in ("union", "union --window", "depth"):
                run(f"merge after {name}", "merge", store)
                run(f"inspect after {name}", "inspect", store)
        return found


def _fields(name, value):
    for field, inner in value.items():
        inner = inner[0] if isinstance(inner, list) and isinstance(inner[0], dict) else inner
        yield f"{name} {field}", {type(inner).__name__}
        if isinstance(inner, dict):
            yield from _fields(f"{name} {field}", inner)


def counters():
    with tempfile.TemporaryDirectory() as scratch:
        (log := Path(scratch) / "log.csv").write_text("a,b\n1,2\n")
        pipeline = beam.Pipeline(FnApiRunner(), PipelineOptions([]))
        _ = pipeline | rangef0_beam.ReadRanges(str(log), start="a", end="b")
        names = [one.key.metric for one in pipeline.run().metrics().query()["counters"]]
    return {f"counter: {one.name}": set() for one in names if one.namespace == "rangef0"}


def everything():
    return library() | yaml() | modules() | flags() | outputs() | counters()


if __name__ == "__main__":
    print(as_text(everything()), end="")
