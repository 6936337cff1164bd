"""The docs' examples run, their links lead somewhere, and they name all that is public."""

import functools
import re
import runpy
from pathlib import Path

import apache_beam as beam
import pytest
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

import rangef0_beam
from rangef0_beam.cli import arguments
from tests.running import answers, command

ROOT = Path(__file__).parent.parent
PAGES = {
    path: path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EVERYTHING = "".join(PAGES.values())
README = PAGES[ROOT / "README.md"]
DEMO = re.search(r"^demo:.*\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.MULTILINE)[
    1
].splitlines()
PROGRAMS = [
    pytest.param(code, id=path.name)
    for path, text in PAGES.items()
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    if code.startswith(("import ", "from "))
]


@pytest.mark.parametrize("code", PROGRAMS)
def test_programs_run_and_show_what_they_say(code, tmp_path, monkeypatch, capsys):
    (tmp_path / "pipelines").symlink_to(ROOT / "pipelines")
    monkeypatch.chdir(tmp_path)
    named = functools.partialmethod(beam.Pipeline.__init__, runner=FnApiRunner(), argv=[])
    monkeypatch.setattr(beam.Pipeline, "__init__", named)
    exec(code, {})
    printed = capsys.readouterr().out
    assert bool(printed) == ("print" in code)
    assert all(shown in printed for shown in re.findall(r"# .*(Estimate\(value=\d+)", code))


def test_the_readme_shows_what_its_command_prints(monkeypatch):
    monkeypatch.chdir(ROOT)
    line, shown = re.search(r"\$ rangef0 (.*)\n([^`]*)", README).groups()
    assert command(*line.split()).out.startswith(shown)
    assert line in DEMO[1]


def test_the_demo_starts_with_a_pipeline_that_prints_the_same_answers(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    _, program, *flags = DEMO[0].split()
    assert flags == ["--runner", "FnApiRunner"]  # Beam's default would download Prism.
    runpy.run_path(program)["main"](flags)
    printed = re.findall(r"'(\w+)', Estimate\(value=(\d+)", capsys.readouterr().out)
    found = answers(*DEMO[1].split()[1:])
    assert sorted(printed) == [(one["key"], str(one["value"])) for one in found] != []


def test_the_readme_lists_every_page():
    unlisted = {path for path in PAGES if f"]({path.relative_to(ROOT)})" not in README}
    assert unlisted == {ROOT / "README.md"}


def test_links():
    for path, text in PAGES.items():
        for target, _, anchor in (
            link.partition("#") for link in re.findall(r"\]\((\S+?)\)", text)
        ):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), (path.name, target)
            headings = re.findall(r"^#+ (.*)", PAGES.get(page, ""), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
            assert not anchor or anchor in slugs, (path.name, anchor)


def test_public_names_and_options_are_documented():
    assert [name for name in rangef0_beam.__all__ if name not in EVERYTHING] == []
    assert all(getattr(rangef0_beam, name).__doc__ for name in rangef0_beam.__all__)
    flags = set().union(*map(arguments.flags_of, arguments.parsers()[1].values()))
    assert {flag for flag in flags if flag not in EVERYTHING} <= {"-h", "--help"}
