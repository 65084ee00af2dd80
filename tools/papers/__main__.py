"""Write docs/papers.md. Run `python -m tools.papers` from the root of the checkout."""

import argparse
from importlib import import_module
from pathlib import Path

PAPERS = ["idnani", "oh", "concave", "kostina"]  # modules whose `section()` returns their part of the page
OPENING = """\
# Iteration counts beside the papers'

`python -m tools.papers` writes this page. Each paper's generator is rebuilt from its description, with other random
numbers, so the problems are of the same kind as the paper's but not the same ones. Presolve is off.
[Truncated Newton](truncated-newton.md) has the comparison with Tůma's table."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.papers", description="Count iterations, as the papers do.")
    parser.add_argument("page", nargs="?", type=Path, default=Path(__file__).parents[2] / "docs" / "papers.md")
    page = parser.parse_args().page
    sections = [import_module(f"tools.papers.{name}").section().strip() for name in PAPERS]
    page.write_text("\n\n".join([OPENING, *sections]) + "\n", "utf-8")


if __name__ == "__main__":
    main()
