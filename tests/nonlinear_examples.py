"""The nonlinear problems in tools/. The checkout's root is on the path only while `tools` itself is found."""

import sys
from importlib import import_module
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))
import_module("tools")
sys.path.pop()

comparison = import_module("tools.compare_sqp")
EXAMPLES = import_module("tools.hock_schittkowski").EXAMPLES
