"""python -m qpsolve"""

import sys

from qpsolve.command.entry import main

if __name__ == "__main__":
    sys.exit(main())
