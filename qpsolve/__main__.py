"""python -m qpsolve"""

import sys

from qpsolve.cli import main

if __name__ == "__main__":
    sys.exit(main())
