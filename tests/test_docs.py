import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from synthetic import RADIUS_M, disc

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_reference_pages_match_the_code():
    for name, text in runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run: make docs"


@pytest.mark.parametrize("page", ["README.md", "docs/lake-tutorial.md", "docs/stream-tutorial.md"])
def test_a_page_can_be_followed(page, cli, site, monkeypatch):
    """Its files are saved, its commands and scripts are run, and what it says they print is found."""
    site.dem(name="depth.tif")
    site.outline(name="shore.shp")
    monkeypatch.chdir(site.folder)
    printed, text = "", (ROOT / page).read_text(encoding="utf-8")
    for before, language, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if language in ("toml", "csv"):
            with Path(re.findall(r"`([\w-]+\.(?:toml|csv))`", before)[-1]).open("a", encoding="utf-8") as file:
                file.write(block)
        elif language == "python":
            exec(block, {})
        elif language == "text":
            assert " ".join(block.split()) in " ".join(printed.split())
        for program, *arguments in (
            shlex.split(line, comments=True) for line in block.splitlines() if language == "sh"
        ):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            elif program != "make":  # which runs these tests, and which .ci/installs tries
                done = cli(*arguments)
                assert (program, done.exit_code) == ("crithab", 0), done.stderr
                printed = done.stdout
    assert printed


def test_the_example_script(site, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["", str(site.project(outline=site.outline(), top={"delineation": {}}))])
    runpy.run_path(str(ROOT / "examples/compare_strip_widths.py"))
    assert f"90 m strip: {disc(RADIUS_M + 90).area / 1e4:.1f} ha" in capsys.readouterr().out


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_notebook_examples_run():
    names = {}
    exec(blocks("docs/population.md", "python")[0], names)
    assert names["runs"].relative.shape == (101, 10_000)


@pytest.mark.parametrize("text", blocks("docs/species-file.md", "toml"))
def test_the_example_species_files_give_a_requirement(cli, tmp_path, text):
    (tmp_path / "fish.toml").write_text(text, encoding="utf-8")
    assert "A viable population" in cli("species", tmp_path / "fish.toml").stdout
