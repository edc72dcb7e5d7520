"""Remake the bundled examples' maps, and the pictures of their maps and reports. Usage: python maps/make_maps.py"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import crithab
from crithab.cli.demo import EXAMPLES

HERE = Path(__file__).parent


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )

        def picture(page: str, name: str, width: int, height: int) -> None:
            opened = browser.new_page(viewport={"width": width, "height": height}, offline=True)
            opened.goto(Path(folder, page).as_uri())
            opened.screenshot(path=HERE / f"{name}.png")

        for project in sorted(EXAMPLES.glob("*/project.toml")):
            name = project.parent.name
            crithab.run(crithab.load_project(project)).write(folder)
            shutil.copy(Path(folder, "map.html"), HERE / f"{name}.html")
            picture("map.html", name, 1400, 760)
            picture("report.html", f"{name}-report", 860, 1240)


if __name__ == "__main__":
    main()
