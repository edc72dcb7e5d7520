import re
import runpy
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


def test_the_readmes_project_and_script_run(site, monkeypatch):
    site.dem(name="depth.tif")
    site.outline(name="shore.shp")
    (site.folder / "lake.toml").write_text(blocks("README.md", "toml")[0])
    monkeypatch.chdir(site.folder)
    exec(blocks("README.md", "python")[0], {})
    assert (site.folder / "results/map.html").exists()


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
