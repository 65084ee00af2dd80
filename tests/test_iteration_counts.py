import papers  # noqa: F401  (it puts tools/ on the path)
import pytest

from tools.benchmark.suite_counts import COLUMNS, departures, measure, recorded


@pytest.mark.parametrize("column", COLUMNS)
def test_the_counts_are_near_the_table(column):
    found = list(departures(measure(column), recorded()[column]))
    assert found == [], "if that is meant, run `python -m tools.benchmark counts --write`"


@pytest.mark.parametrize(
    ("first", "others", "expected"),
    [
        ((190, 6), (100, 2), []),
        ((210, 2), (100, 2), ["0: iterations rose from 100 to 210"]),
        ((100, 10), (100, 2), ["0: factorizations rose from 2 to 10"]),
        ((45, 2), (100, 2), ["0: iterations fell from 100 to 45"]),
        ((116, 2), (116, 2), ["the total: iterations rose from 2000 to 2320"]),
        ((85, 2), (85, 2), ["the total: iterations fell from 2000 to 1700"]),
    ],
)
def test_the_margins(first, others, expected):
    table = dict.fromkeys(range(20), (100, 2))
    assert list(departures(dict.fromkeys(table, others) | {0: first}, table)) == expected
