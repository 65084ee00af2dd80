"""What docs/limits.md states: each limit is enforced quickly, in a process with little memory and time."""

import gzip
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

if sys.platform != "linux":
    pytest.skip("the caps are those of Linux", allow_module_level=True)

from capped import PACKERS, TOO_DENSE, TOO_LONG, all_superbasic, bomb, greedy_xz, outcome, read_file

pytestmark = pytest.mark.unsanitized("it caps the address space")

MODEL, START = b"ROWS\n N c\nCOLUMNS\n", b"qpsolve start 1\n"
LONG_LINE = "the line is longer than the limit of 65,536 bytes"
IDLE = "text that adds nothing goes on for more than the limit of 50,000,000 bytes"


@pytest.fixture(scope="module")
def capped():
    """If the process is killed, the pool breaks, and that test and the later ones fail."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda *arguments: pool.submit(outcome, *arguments).result()


@pytest.fixture
def reading(capped, tmp_path):
    def run(reader, data, **lowered):
        (path := tmp_path / "file").write_bytes(data)
        return capped(read_file, reader, path, lowered)

    return run


@pytest.mark.parametrize("compression", PACKERS)
@pytest.mark.parametrize(("pattern", "cause"), [(b"x", LONG_LINE), (b"*" * 99 + b"\n", IDLE)], ids=["line", "comments"])
def test_a_bomb_in_every_compression(reading, compression, pattern, cause):
    assert cause in reading("model", bomb(MODEL, pattern, compression))


BOMBS = {
    "blank lines": ("model", MODEL, b"\n", IDLE),
    "an entry repeated": ("model", MODEL, b" x c 1\n", "is repeated from line 4"),
    "an entry among blanks": ("model", MODEL, b" x c 1" + b" " * 60_000 + b"\n", IDLE),
    "a long entry repeated": ("model", MODEL, b" x c 1" + b" " * 900 + b"\n", "is repeated from line 4"),
    "through the command": ("command", MODEL, b"x", "exit code 2"),
    "a start's line": ("start", START, b"x", LONG_LINE),
    "a start's blank lines": ("start", START, b"\n", "more lines than the limit of 1,000,001"),
    "a start's comments": ("start", START, b"#" * 999 + b"\n", "longer than the limit of 50,001,000 bytes"),
    "an option file": ("options", b"Begin\n", b"x", LONG_LINE),
}


@pytest.mark.parametrize(("reader", "head", "pattern", "cause"), BOMBS.values(), ids=BOMBS)
def test_a_bomb(reading, reader, head, pattern, cause):
    assert cause in reading(reader, bomb(head, pattern))


@pytest.mark.parametrize("reader", ["model", "start", "options"])
def test_a_file_without_end(capped, reader):
    assert capped(read_file, reader, "/dev/zero").startswith("/dev/zero, line 1: the")


def test_an_archive_may_not_ask_for_memory_nor_go_on_without_text(reading):
    assert "needs more memory than the limit of 300,000,000 bytes" in reading("model", greedy_xz())
    padded = gzip.compress(MODEL) + bytes(10**6)
    assert "holds next to nothing for more than the limit" in reading("model", padded, IDLE_BYTES=500_000)


@pytest.mark.parametrize("compression", PACKERS)
def test_the_limits_that_only_a_real_model_reaches(reading, compression):
    """They are lowered, since such a model takes gigabytes."""
    data = PACKERS[compression](MODEL + b"".join(b" x%d c 1\n" % j for j in range(2000)))
    assert "longer than the limit of 10,000 bytes" in reading("model", data, FILE_BYTES=10_000)
    assert "line 1004: there are more columns than the limit of 1,000" in reading("model", data, DIMENSION=1000)


@pytest.mark.parametrize("case", TOO_LONG)
def test_the_limit_on_a_dimension(capped, case):
    assert "but the limit on a dimension is 50,000,000" in capped(case)


@pytest.mark.parametrize("case", TOO_DENSE)
def test_dense_work_that_cannot_fit_is_refused(capped, case):
    assert "GB, but this process can have only" in capped(case)


def test_a_reduced_hessian_that_cannot_fit_gives_way_to_conjugate_gradients(capped):
    assert capped(all_superbasic, 20_000) == "optimal"
