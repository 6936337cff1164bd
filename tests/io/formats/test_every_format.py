"""What holds for all formats alike: they list their columns, and are read wherever they lie."""

import gzip
import subprocess
import sys

import pytest

from rangef0_beam.io.formats import FORMATS
from tests.io.formats.samples import ENDS, SAMPLES
from tests.io.formats.workbooks import zipped
from tests.running import answer, answers, command

EACH = [pytest.param(one, marks=[pytest.mark.extras] * (one == "xlsx")) for one in FORMATS]


@pytest.mark.parametrize("name", EACH)
def test_errors_list_the_columns(write, name):
    sample = SAMPLES[name]
    path = write(sample.content, f"day=1/{sample.name}")
    jobs = [("union", path, *sample.ends, "--key", "nothing")]
    for job in jobs + [("union", path)] * bool(sample.ends):
        status, _, said = command(*job)
        assert status == 1
        assert repr(sample.column) in said.partition("the columns are")[2]
        assert "the folders' names give 'day'" in said


def test_errors_list_the_groups_of_a_regex_and_count_unnamed_columns(write):
    path = write("5 9\n")
    assert "the columns are 'a'" in command("union", path, "--regex", r"(?P<a>\d+)").err
    assert "the columns are 1 to 2" in command("union", path).err


def _everywhere(write, name):
    """A folder with the sample at each of the places that it can be in, and their names."""
    own, content = SAMPLES[name][:2]
    folder = write(content, f"all/at=plain/{own}").parent.parent
    members = {f"at=zipped/{own}": content}
    if name not in ("parquet", "xlsx"):
        write(gzip.compress(content), f"all/at=packed/{own}.gz")
        members[f"at=both/{own}.gz"] = gzip.compress(content)
    write(zipped(members), "all/more.zip")
    return folder, ["plain", "zipped", "packed", "both"][: 2 * len(members)]


@pytest.mark.parametrize(
    "flags", [(), pytest.param(("--runner", "FnApiRunner"), marks=pytest.mark.long)]
)
@pytest.mark.parametrize("name", EACH)
def test_in_folders_and_archives(write, name, flags):
    folder, places = _everywhere(write, name)
    found = answers("union", folder, *SAMPLES[name].ends, "--key", "at", *flags)
    assert {one["key"]: one["value"] for one in found} == dict.fromkeys(places, 20)


@pytest.mark.parametrize("name", EACH)
def test_as_masks(write, name):
    folder, _ = _everywhere(write, name)
    path = write(SAMPLES[name].content, SAMPLES[name].name)
    job = "union", path, *SAMPLES[name].ends
    assert (answer(*job, "--within", folder), answer(*job, "--except", folder)) == (20, 0)


@pytest.mark.parametrize("name", [one for one in EACH if SAMPLES[one.values[0]].ends])
def test_a_job_on_folders_alone_counts_every_row(write, name):
    path = write(SAMPLES[name].content, f"day=1/n=5/{SAMPLES[name].name}")
    assert answer("distinct-sum", path, "--label", "day", "--value", "n") == 5


def test_blocks_are_refused_for_annotations(write):
    said = command("union", write(SAMPLES["gff"].content, "t.gtf"), "--blocks").err
    assert "--where type=exon" in said


def test_an_access_log_notes_a_missing_label(write):
    log = write(SAMPLES["access-log"].content.replace(b"\n", b' "-" "curl/8"\n'))
    assert "--where 'referer!=-'" in command("distinct", log, "--label", "referer").out
    assert "missing" not in command("distinct", log, "--label", "agent").out


def test_a_job_on_plain_csv_imports_no_other_format(write):
    path = write("a,b,url\n0,9,/x?y=1\n", "t.csv")
    code = "import sys; from rangef0_beam import cli; cli.run(sys.argv[1:]); print(*sys.modules)"
    line = [sys.executable, "-c", code, "union", path, *ENDS]
    loaded = subprocess.run(line, capture_output=True, text=True, check=True).stdout.split()
    formats = {one.split(".")[3] for one in loaded if one.startswith("rangef0_beam.io.formats.")}
    assert formats == {"delimited", "parquet"}  # Stores are Parquet.
