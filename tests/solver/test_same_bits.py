"""The same input gives the same result, bit for bit."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from repeatable import medium_problems, outcomes
from sandboxed import all_bits

from qpsolve import solve_many
from tools.differential.sandbox import Sandbox


def test_in_another_process_after_other_solves_and_on_a_littered_heap(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    monkeypatch.setenv("MALLOC_PERTURB_", "85")  # glibc then fills new and freed memory with rubbish
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0")  # and small blocks too
    with Sandbox(600) as sandbox:
        assert sandbox.call(outcomes, True) == outcomes(None, False)


@pytest.mark.parametrize("method", ["auto", "primal"])
def test_on_any_number_of_threads(method):
    problems, found = 2 * list(medium_problems().values()), []
    for threads in (1, 4):
        with ThreadPoolExecutor(threads) as executor:
            found.append([all_bits(result) for result in solve_many(problems, executor, method=method)])
    assert found[0] == found[1] == 2 * found[0][:3]
