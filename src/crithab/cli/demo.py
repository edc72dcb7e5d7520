"""What `crithab demo` does."""

import filecmp
import shutil
from pathlib import Path

from crithab.cli import terminal
from crithab.cli.run import run
from crithab.messages import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"


@terminal.reporting_faults()
def demo(output: Path) -> None:
    copies = {file: output / file.relative_to(EXAMPLES) for file in sorted(EXAMPLES.glob("*/*.*"))}
    for file, copy in copies.items():
        if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            raise InputError(
                f"{copy}: this differs from the bundled example, so it was left as it is. "
                f"Choose another folder with -o, or run your version with: crithab run {copy.parent}"
            )
    with terminal.writing_to(output, "Choose another folder with -o."):
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    for copy in copies.values():
        if copy.name == "project.toml":
            run(copy, None)
