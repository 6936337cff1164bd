"""What needs no engine."""

import subprocess
import sys
from datetime import datetime, timezone

import pyarrow as pa
import pytest

from rangef0_beam import FormatError, InputError, MergeError, sql
from tests.running import answer, answers
from tests.sql.contract import ROOT, stored

ONE = [stored((1, 5))]
DAY = [datetime(2024, 3, 1, tzinfo=timezone.utc)]


def test_the_module_imports_no_engine():
    code = "import sys, rangef0_beam.sql; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "rangef0_beam.sql" in modules
    assert not {"apache_beam", "duckdb", "pyspark"} & set(modules)


def test_other_objects_are_refused(tmp_path):
    with pytest.raises(TypeError, match="a DuckDB connection or a Spark session, not a str"):
        sql.register("a.db")
    with pytest.raises(TypeError, match="or an Arrow table, not a list"):
        sql.save(ONE, tmp_path / "a.parquet")


def test_an_old_spark_is_refused():
    class SparkSession:
        version = "3.5.1"

    with pytest.raises(ValueError, match=r"need Spark 4\.2 or later, not 3\.5\.1"):
        sql.register(SparkSession())


def test_rows_need_no_key_and_nulls_are_left_out(tmp_path):
    sql.save(pa.table({"sketch": [*ONE, None, stored((4, 9))]}), tmp_path / "a.parquet")
    assert answer("merge", tmp_path / "a.parquet") == 9


def test_no_rows_make_an_empty_store(tmp_path):
    sql.save(pa.table({"sketch": ONE}).slice(0, 0), tmp_path / "a.parquet")
    assert answer("merge", tmp_path / "a.parquet", "--total") == 0


def test_a_key_keeps_its_type(tmp_path):
    sql.save(pa.table({"key": [7], "sketch": ONE}), tmp_path / "a.parquet")
    assert [one["key"] for one in answers("merge", tmp_path / "a.parquet")] == [7]


@pytest.mark.parametrize(
    ("columns", "error", "message"),
    [
        ({"merged": ONE}, InputError, "but these rows have merged"),
        ({"month": [3], "sketch": ONE}, InputError, "but these rows have month, sketch"),
        ({"sketch": ["text"]}, InputError, "holds string, not bytes"),
        ({"sketch": [b"text"]}, FormatError, "not a stored sketch"),
        ({"sketch": [*ONE, stored(seed=1)]}, MergeError, "seed 0 with one of seed 1"),
        ({"key": ["x"], "key_is_json": [True], "sketch": ONE}, InputError, "'x' is not a stored"),
        ({"key": ["x"], "key_is_json": ["no"], "sketch": ONE}, InputError, "not booleans"),
        ({"window_start": DAY, "sketch": ONE}, InputError, "a later window_end"),
        ({"window_start": DAY, "window_end": DAY, "sketch": ONE}, InputError, "a later window_end"),
        ({"window_end": [datetime(2024, 3, 1)], "sketch": ONE}, InputError, "with a zone"),
    ],
)
def test_bad_rows_leave_no_store(columns, error, message, tmp_path):
    with pytest.raises(error, match=message):
        sql.save(pa.table(columns), tmp_path / "a.parquet")
    assert not list(tmp_path.iterdir())
