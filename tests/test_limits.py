"""Each limit is enforced, stated and tried. `python -m benchmarks.limits` tries the slow ones."""

import re
from pathlib import Path

import pytest

from benchmarks.limits import LIMITS, formulas
from benchmarks.limits.case import Limit, Missed
from tabsim import TabsimError, limits

ROOT = Path(__file__).parents[1]
CONSTANTS = {name for name in vars(limits) if name.isupper()}
QUICK = [name for name, case in LIMITS.items() if case.work.__module__ == formulas.__name__]


def test_each_limit_is_read_by_the_package():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tabsim/**/*.py"))
    assert CONSTANTS - set(re.findall(r"limits(?:\.| import )(\w+)", source)) == set()


def test_each_limit_has_a_case():
    assert {case.constant for case in LIMITS.values()} - {None} == CONSTANTS


def test_each_case_is_stated():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert [case.stated for case in LIMITS.values() if case.stated not in page] == []


@pytest.mark.parametrize("name", QUICK)
def test_the_limits_of_a_formula_hold(name):
    assert "refused" in LIMITS[name].tried()


def refuses_with(message, above):
    def work(size):
        if size > above:
            raise TabsimError(message)

    return work


@pytest.mark.parametrize(
    ("work", "complaint"),
    [
        (refuses_with("no such file", 5), "another error"),
        (refuses_with("over 5", 6), "not refused"),
    ],
)
def test_a_case_is_missed_unless_its_own_limit_refuses(work, complaint):
    with pytest.raises(Missed, match=complaint):
        Limit("5", None, 5, 6, "over 5", work, None).tried()
