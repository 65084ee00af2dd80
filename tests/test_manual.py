import re
import shlex
import shutil
from pathlib import Path

import pytest
from commands import run

from qpsolve import Problem, read, write

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]}


def samples(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text("utf-8"), re.DOTALL)


def calls(path):
    """For each line that calls the command: the file piped into it or "", and its arguments. tools/run builds first."""
    return re.findall(r"^(?:cat (\S+) \| )?(?:qpsolve|tools/run) (.*)", "".join(samples(path, "sh")), re.MULTILINE)


def linked(path):
    return [path.parent / link for link in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", path.read_text("utf-8"))]


def anchors(path):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def _in_a_folder_with_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_in_a_folder_with_the_examples")
@pytest.mark.parametrize("page", [name for name, path in PAGES.items() if samples(path, "python")])
def test_the_code_runs_and_its_assertions_hold(page):
    exec("\n".join(samples(PAGES[page], "python")), {})


@pytest.mark.usefixtures("_in_a_folder_with_the_examples")
@pytest.mark.parametrize("page", [name for name, path in PAGES.items() if calls(path)])
def test_the_commands_run(page):
    model = read("examples/portfolio.qps")
    write(model, "model.mps")
    write(model, "model.mps.gz")
    write(model._replace(c=1.1 * model.c), "changed.mps")
    write(Problem(A=[[1]], row_lower=2, upper=1), "infeasible.mps")
    for piped, line in calls(PAGES[page]):
        arguments = shlex.split(line, comments=True)
        outcome = run(*arguments, stdin=Path(piped).read_bytes() if piped else "")
        assert outcome.code == (3 if "infeasible.mps" in arguments else 0), (line, outcome.err)
        assert all(Path(word).exists() for word in arguments if re.fullmatch(r"\w+\.[a-z]+", word)), line


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    assert [path for path in linked(PAGES[page]) if not path.exists()] == []


def test_every_page_is_within_two_links_of_the_readme():
    near = [path for path in linked(PAGES["README.md"]) if path.suffix == ".md"]
    assert PAGES.keys() - {path.name for page in near for path in (page, *linked(page))} <= {"README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_anchors_name_a_heading(page):
    path = PAGES[page]
    links = re.findall(r"\]\(([\w./-]+\.md)?#([^)]+)\)", path.read_text("utf-8"))
    assert [(file, name) for file, name in links if name not in anchors(path.parent / (file or path.name))] == []
