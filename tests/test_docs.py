"""Runs every `console` and `python` block of the manual, page by page."""

import re
from pathlib import Path

import pytest

import cpsat_omars

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(console|python|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def with_real_ids(cli, line):
    """`12x4-ID` stands for the best design of that size."""

    def best(match):
        size = f"--rows {match[1]} --columns {match[2]}"
        cli(f"enumerate {size}")
        return cli.json(f"rank {size}")["designs"][0]["id"]

    return re.sub(r"(\d+)x(\d+)-ID", best, line)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(cli, page):
    namespace = {"__name__": "example"}
    for language, text in BLOCK.findall(page.read_text()):
        if file := re.match(r"# (\S+\.\w+)\n", text):
            Path(file[1]).write_text(text[file.end() :])
        elif language == "python":
            exec(text, namespace)
        else:
            for line, code in re.findall(r"^\$ cpsat-omars (.*?)(?: +# exit (\d))?$", text, re.M):
                assert cli(with_real_ids(cli, line), int(code or 0)).output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in cpsat_omars.__all__ if f"`{name}" not in page] == []
