import pytest

from rangef0_beam import InputError, sql
from tests.sql.contract import SqlContract, exactly, stored

pytestmark = pytest.mark.extras


@pytest.fixture
def session(spark):
    return spark


class TestSpark(SqlContract):
    OF_NO_ROWS = []  # Spark never calls an aggregate in Python that has no input.

    def arrow(self, result):
        return result.toArrow()

    def parquet(self, path):
        return f"parquet.`{path}`"

    def test_a_store_that_spark_would_skip_is_refused(self):
        files = [self.saved(name, [("x", 1, 5)]) for name in ("a.parquet", "_b.parquet")]
        with pytest.raises(InputError, match="Spark reads 1 of the 2 stores"):
            sql.register(self.session, {"days": files})

    def test_a_group_may_come_in_many_batches(self):
        table = self.table(*(stored((at, at)) for at in range(25_000)))
        query = f"SELECT rangef0_estimate(rangef0_merge(sketch)) FROM {table}"
        assert self.rows(query) == [(exactly(25_000),)]

    def test_other_types_are_refused(self):
        with pytest.raises(Exception, match="expected the bytes of a sketch, not 0"):
            self.rows(f"SELECT rangef0_merge(key) FROM {self.table(stored())}")
