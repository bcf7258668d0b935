"""The manual's commands and code run, and its links lead somewhere."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxloc
from experiments import api_reference
from jaxloc.cli.app import app

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "data/README.md", *MANUAL]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def run_commands(page):
    printed = ""
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.strip().startswith("jaxloc "):
            result = CliRunner().invoke(
                app, shlex.split(line, comments=True)[1:], catch_exceptions=False
            )
            assert result.exit_code == 0, result.output
            printed += result.output
    return printed


def test_the_tutorial_runs_and_prints_what_it_says(in_a_copy):
    page = ROOT / "docs/tutorial.md"
    printed = " ".join(run_commands(page).split())
    quoted = [line for block in blocks(page, "text") for line in block.splitlines() if line]
    assert len(quoted) > 8
    assert [line for line in quoted if " ".join(line.split()) not in printed] == []
    assert sum(json.loads(Path("result.json").read_text())["plan"].values()) == 8


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/reference/project.md"])
def test_the_first_pages_need_no_particular_shell(name):
    commands = re.findall(r"(?m)^jaxloc .*", "".join(blocks(ROOT / name, "sh")))
    assert commands
    assert [line for line in commands if re.search(r"[\\$'%#]", line)] == []


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("guides/calibration", "is calibrated"),
        ("guides/contracts", "The contract is not met"),
        ("guides/kinds", "The cheapest mix found"),
        ("guides/move-ups", "compliance table"),
        ("guides/new-sites", "Where to build"),
        ("guides/planning", "percentage points"),
        ("reference/files", "Rows left out"),
        ("reference/project", "`compare` does without current"),
        ("guides/rosters", "unit-hours"),
        ("guides/what-ifs", "synthetic copies"),
        ("guides/road-times", "Wrote the seconds"),
    ],
)
def test_the_commands_of_a_page_run(name, said, in_a_copy):
    assert said in run_commands(ROOT / f"docs/{name}.md")


@pytest.mark.parametrize(
    "name", ["guides/methods", "reference/project", "guides/python", "guides/research"]
)
def test_the_python_examples_run(name, in_a_copy, capsys):
    exec("".join(blocks(ROOT / f"docs/{name}.md", "python")), {})
    assert capsys.readouterr().out


def test_the_readmes_search_runs_inside_one_jit(capsys):
    names = {}
    exec("".join(blocks(ROOT / "README.md", "python")), names)
    instance = names["instance"]
    before, after = jaxloc.covered_calls(instance, [names["start"], names["plan"]]).sum(1)
    assert before < after == names["covered"][-1]
    assert str(after) in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {index.parent / link for link in re.findall(r"\]\(([^)#]+)", index.read_text("utf-8"))}
    assert [page for page in MANUAL if page != index and page not in listed] == []


def test_the_example_project_is_what_init_writes(in_a_copy):
    page = ROOT / "docs/reference/project.md"
    CliRunner().invoke(app, shlex.split(blocks(page, "sh")[0].splitlines()[0])[1:])
    assert Path("city.toml").read_text("utf-8") == blocks(page, "toml")[0]


def test_the_example_study_runs(in_a_copy):
    Path("study.toml").write_text(blocks(ROOT / "docs/guides/scale.md", "toml")[0])
    assert len(jaxloc.run_study("study.toml")) == 8


def test_the_five_year_study_has_an_answer_for_each_year(in_a_copy, capsys):
    page = ROOT / "docs/guides/what-ifs.md"
    Path("study.toml").write_text(blocks(page, "toml")[0])
    exec(blocks(page, "python")[0], {})
    fleets = re.findall(r"% +([0-9]+)", capsys.readouterr().out)
    assert len(fleets) == 5 and fleets[0] < fleets[-1]


def test_the_manual_names_every_public_name():
    page = (ROOT / "docs/guides/python.md").read_text("utf-8")
    assert [name for name in jaxloc.__all__ if not re.search(rf"`{name}[`.]", page)] == []
    assert all(getattr(jaxloc, name) for name in jaxloc.__all__)


def test_the_api_reference_is_that_of_the_docstrings():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page(), "Run `make docs`."
