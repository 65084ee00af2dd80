import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# For tools/. In the last place, so that the source folders do not shadow an installed wheel.
sys.path.append(str(Path(__file__).parents[1]))

# The same examples on every run. `--hypothesis-profile=thorough` draws many more, and new ones.
settings.register_profile("quick", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.register_profile("thorough", settings.get_profile("quick"), derandomize=False, max_examples=3000)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--instruction-set", help="of the compiled kernels: portable, avx2 or avx512")
    parser.addoption("--last-bits", type=int, help="a seed, by which the data of every Problem move in their last bits")


def pytest_configure(config):
    if (name := config.getoption("instruction_set")) is not None:
        from sparsela.dense.processor import use_instruction_set

        use_instruction_set(name)
    if (seed := config.getoption("last_bits")) is not None:
        from last_bits import move_data

        move_data(seed)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("unsanitized")
    if marker is not None and "libasan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip(f"not under tools/sanitize: {marker.args[0]}")


@pytest.fixture(scope="session")
def problems():
    """The folder of public test sets."""
    if not os.environ.get("QPSOLVE_PROBLEMS"):
        pytest.skip("QPSOLVE_PROBLEMS does not name a folder of test problems")
    return Path(os.environ["QPSOLVE_PROBLEMS"])
