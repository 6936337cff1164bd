import re

import pytest

from rangef0_beam import sql
from tests.running import answer, answers
from tests.sql.contract import ROOT, SqlContract, stored

pytestmark = pytest.mark.extras

SIZE = "SELECT rangef0_estimate(rangef0_merge(sketch)).value FROM (SELECT ? AS sketch)"


def size(connection):
    return connection.execute(SIZE, [stored((1, 5))]).fetchone()[0]


@pytest.fixture(scope="module")
def session():
    import duckdb

    with duckdb.connect() as connection:
        yield connection


class TestDuckDB(SqlContract):
    def arrow(self, result):
        return result.to_arrow_table()

    def parquet(self, path):
        return f"'{path}'"


def test_each_connection_to_a_database_can_register_and_outlive_the_first(tmp_path):
    import duckdb

    first, second = (duckdb.connect(tmp_path / "a.db") for _ in range(2))
    for connection in first, first, second, (cursor := second.cursor()):
        sql.register(connection)
        assert size(connection) == 5
    first.close()
    del first
    assert size(second) == size(cursor) == 5


def test_the_guides_programs_save_a_week(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, start in enumerate([0, 5]):
        options = "--key", "k", "--start", "a", "--length", "n", "--save", f"days/{day}.parquet"
        answers("union", write(f"k,a,n\nsda,{start},10\n"), *options)
    guide = (ROOT / "docs/guides/sql.md").read_text()
    exec("".join(re.findall(r"```py\n(.*?)```", guide, re.DOTALL)), {})
    assert answer("merge", "week.parquet") == 15


def test_a_read_only_database_takes_the_functions(tmp_path):
    import duckdb

    duckdb.connect(tmp_path / "a.db").close()
    with duckdb.connect(tmp_path / "a.db", read_only=True) as connection:
        sql.register(connection)
        assert size(connection) == 5
