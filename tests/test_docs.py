"""The docs' examples run, their links lead somewhere, and they name all that is public."""

import functools
import re
import runpy
import shlex
import shutil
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
RECIPE = re.search(r"^demo:.*\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1]
DEMO = [shlex.split(line) for line in RECIPE.replace("\\\n", "").splitlines()]
SESSIONS = [
    pytest.param(path, session, id=path.name)
    for path, text in PAGES.items()
    if "pipelines/samples" in text
    for session in re.findall(r"```console\n(.*?)```", text, re.DOTALL)
]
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
    assert set(re.findall(r"# Prints: (.*)", code)) <= set(printed.splitlines())


def steps(session):
    """Each command's words, and the output that is shown under it."""
    found = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", session.replace("\\\n", ""), re.MULTILINE)
    return [(shlex.split(line), shown) for line, shown in found]


@pytest.mark.parametrize(("page", "session"), SESSIONS)
def test_commands_print_the_tables_shown(page, session, tmp_path, monkeypatch):
    samples = shutil.copytree(ROOT / "pipelines/samples", tmp_path / "pipelines/samples")
    monkeypatch.chdir(samples if "run in `pipelines/samples`" in PAGES[page] else tmp_path)
    assert steps(session)[-1][1]
    for (program, *words), shown in steps(session):
        status, out, err = command(*words)
        assert (program, status) == ("rangef0", 0), err
        assert not shown or out.partition("\n\n")[0].splitlines() == shown.splitlines()


def test_the_demo_runs_a_pipeline_and_then_the_readmes_command(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (_, program, *flags), (_, *words) = DEMO
    assert flags == ["--runner", "FnApiRunner"]  # Beam's default would download Prism.
    assert f"]({program})" in README
    assert steps(README)[0][0] == ["rangef0", *words]
    runpy.run_path(program)["main"](flags)
    said = [f"{one['key']} {1 - one['share']:.3%} up" for one in answers(*words)]
    assert sorted(capsys.readouterr().out.splitlines()) == said != []


def test_the_readmes_picture_shows_what_is_counted(monkeypatch):
    monkeypatch.chdir(ROOT)
    picture = runpy.run_path("docs/draw_counted.py")["picture"]()
    assert picture == (ROOT / "docs/counted.svg").read_text()
    hours = sum(map(float, re.findall(r">([\d.]+)h<", picture)))
    assert {one["key"]: one["value"] for one in answers(*DEMO[1][1:])}["api"] == 3600 * hours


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
