from decimal import Decimal

import pyarrow as pa
import pytest

from rangef0_beam import InputError
from rangef0_beam.frames import results


@pytest.mark.parametrize(
    ("cells", "fixed", "cure"),
    [
        (pa.array([Decimal(2**64)]), pa.field("value", pa.int64()), "floats=True"),
        (pa.array([1], pa.timestamp("ns")), pa.field("start", pa.timestamp("us")), "lose data"),
    ],
)
def test_a_fixed_type_never_drops_a_digit(cells, fixed, cure):
    with pytest.raises(InputError, match=f"column {fixed.name} .* cannot hold.*{cure}"):
        results.conformed(pa.record_batch([cells], [fixed.name]), pa.schema([fixed]))
