"""The first cases of each target, so that the fuzzer itself keeps working."""

import pytest

from rangef0_beam import native
from tests.fuzz.targets import TARGETS, run_case
from tests.fuzz.twins import agreed

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.mark.parametrize(
    "name",
    [pytest.param(one, marks=[pytest.mark.extras] * (one == "workbooks")) for one in TARGETS],
)
def test_the_first_cases_find_nothing_and_some_get_past_the_checks(name):
    assert sum(run_case(name, number) for number in range(20))


def test_engines_that_differ_are_a_finding():
    with pytest.raises(AssertionError, match="compiled True, Python False"):
        agreed(lambda: native.compiled, "anything")
