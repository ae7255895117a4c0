"""The manual's code runs and prints what the text shows, its messages are real, and its links lead somewhere."""

import ast
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

import isorisk
from isorisk.cli import app
from tests.cli.server import running_server
from tests.requirements import missing

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def examples(page, language):
    """Each block of code in a language, with the output that stands right under it or else None."""
    pattern = rf"^```{language}\n(.*?)^```\n(?:\n```(?:text|json)\n(.*?)^```)?"
    return [each.groups() for each in re.finditer(pattern, page.read_text(encoding="utf-8"), re.M | re.S)]


def wording(output):
    """Output less its line breaks, ids and numbers, whose last digits may differ between processors."""
    return re.sub(r"[0-9a-f]{16,}|[\d.]*\d", "#", output).split()


def follow(page, capsys):
    """Runs a page's commands and then its Python in the current folder, and returns the names that it made."""
    for command, _ in examples(page, "sh"):
        assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
    names = {}
    for code, shown in examples(page, "python"):
        exec(code, names)
        assert wording(capsys.readouterr().out) == wording(shown or "")
    return names


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tutorial_leads_from_exports_to_two_answers_and_a_scorecard(capsys):
    names = follow(DOCS / "start" / "tutorial.md", capsys)
    assert CliRunner().invoke(app, ["demo-files", "tutorial"]).exit_code == 1, "The folder is in use."
    assert names["cohort"].synthetic
    effect = names["effect"]
    assert effect.risk_ratio.upper < effect.replanned.risk_ratio.estimate < 1
    risks = {row.organs[0]: row for organ in names["card"].organs for row in organ.risks}
    bladder, rectum = ([cell.ntcp.estimate for cell in risks[organ].plans] for organ in ("Bladder", "Rectum"))
    assert (bladder[0] - bladder[1]) * (rectum[0] - rectum[1]) < 0


def test_the_worked_example_leads_from_files_to_a_papers_tables_and_figures(tmp_path, capsys):
    names = follow(DOCS / "physicist" / "models.md", capsys)
    assert len(list(tmp_path.glob("*.html"))) == 4
    assert all("synthetic data" in figure.layout.title.text for figure in names["figures"].values())
    assert list(names["figures"]["forest"].data[1].x) == names["effects"]["risk_ratio"].tolist()


@pytest.mark.parametrize("name", ["cohorts.md", "published.md"])
def test_a_physicists_examples_print_what_the_guide_shows(name, capsys):
    follow(DOCS / "physicist" / name, capsys)


def test_the_integrators_requests_get_the_replies_that_the_guide_shows(tmp_path):
    if not all(map(shutil.which, ("bash", "curl", "jq"))):
        missing("bash, curl and jq")
    commands, shown = zip(*examples(DOCS / "integrator" / "rest.md", "sh"), strict=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with running_server(tmp_path / "store") as server:
        script = "echo ====\n".join(commands).replace("http://127.0.0.1:8000/", server.url)
        printed = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", script],
            env=os.environ | {"PATH": path, "no_proxy": "127.0.0.1"},
            stdout=subprocess.PIPE,
            encoding="utf-8",
            check=True,
            timeout=600,
        ).stdout
        (model,) = httpx.get(f"{server.url}api/v1/models", trust_env=False).json()
    for found, expected in zip(printed.split("====\n"), shown, strict=True):
        assert expected is None or wording(found) == wording(expected)
    assert (model["approval"]["state"], model["synthetic"]) == ("approved", True)
    cohort = isorisk.read_cohort(["demo/exports", "demo/toxicity.csv"])
    assert model["id"] == isorisk.fit(cohort, "Bladder", "GU grade >= 2", ["Age", "Diabetes"], spared=True).id


def test_troubleshooting_quotes_the_products_own_messages():
    texts = [
        node.value
        for file in (ROOT / "backend").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    texts += [file.read_text(encoding="utf-8") for file in (ROOT / "frontend" / "js").rglob("*.js")]
    product = "\n".join(texts)
    quotes = re.findall(r"“(.*?)”", (DOCS / "start" / "troubleshooting.md").read_text(encoding="utf-8"), re.S)
    assert quotes
    parts = [part.strip() for quote in quotes for part in " ".join(quote.split()).split("…")]
    assert [part for part in parts if part not in product] == []


@pytest.mark.parametrize("name", ["python.md", "interfaces.md"])
def test_a_generated_page_is_that_of_the_code(name):
    target = DOCS / "reference" / name
    write = runpy.run_path(str(ROOT / "tools" / "reference.py"))["PAGES"][target]
    assert target.read_text(encoding="utf-8") == write(), "Run `make reference`."


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\((docs/[^)#]*\.md)\)", (ROOT / "README.md").read_text(encoding="utf-8")))
    assert listed == {page.relative_to(ROOT).as_posix() for page in PAGES[1:]}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
