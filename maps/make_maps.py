"""Remake the pictures of the bundled examples' maps. Usage: python maps/make_maps.py"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import crithab
from crithab.cli.commands import EXAMPLES


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        for project in sorted(EXAMPLES.glob("*/project.toml")):
            crithab.run(crithab.load_project(project)).write(folder)
            page = browser.new_page(viewport={"width": 1400, "height": 720}, offline=True)
            page.goto(Path(folder, "map.html").as_uri())
            page.screenshot(path=Path(__file__).with_name(f"{project.parent.name}.png"))


if __name__ == "__main__":
    main()
