"""The manual's code runs and says what the text says, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from isorisk.cli import app
from tests.cli.server import running_server

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def test_the_tutorial_leads_from_exports_to_an_approved_model_and_a_scorecard(tmp_path, monkeypatch):
    tutorial, names = ROOT / "docs" / "tutorial.md", {}
    monkeypatch.chdir(tmp_path)
    for command in blocks(tutorial, "sh"):
        assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
        assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 1, "The folder is in use."
    with running_server(tmp_path / "store") as server:
        for code in blocks(tutorial, "python"):
            exec(code.replace("http://127.0.0.1:8000/", server.url), names)
    assert names["cohort"].synthetic
    assert (names["effect"].verdict, names["strict"].verdict) == ("benefit", "unsupported")
    assert (names["model"]["id"], names["model"]["approval"]["state"]) == (names["bladder"].id, "approved")
    assert names["model"]["synthetic"]
    risks = {row.organs[0]: row for organ in names["card"].organs for row in organ.risks}
    bladder, rectum = ([cell.ntcp.estimate for cell in risks[organ].plans] for organ in ("Bladder", "Rectum"))
    assert (bladder[0] - bladder[1]) * (rectum[0] - rectum[1]) < 0


def test_the_worked_example_leads_from_files_to_a_papers_tables_and_figures(tmp_path, monkeypatch):
    page, names = ROOT / "docs" / "paper.md", {}
    monkeypatch.chdir(tmp_path)
    for command in blocks(page, "sh"):
        assert CliRunner().invoke(app, shlex.split(command)[1:]).exit_code == 0
    for code in blocks(page, "python"):
        exec(code, names)
    assert len(list(tmp_path.glob("*.html"))) == 4
    assert all("synthetic data" in figure.layout.title.text for figure in names["figures"].values())
    assert list(names["figures"]["forest"].data[1].x) == names["effects"]["risk_ratio"].tolist()


def test_the_python_reference_is_that_of_the_docstrings():
    tool = runpy.run_path(str(ROOT / "tools" / "reference.py"))
    assert tool["TARGET"].read_text(encoding="utf-8") == tool["page"](), "Run `make reference`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
