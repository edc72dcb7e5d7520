"""Finding the crithab program, and running it in a process of its own. Its GDAL can't share one with QGIS's."""

from __future__ import annotations

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsApplication, QgsProcessingException

SETTING = "CRITHAB_EXECUTABLE"

_QGIS_VARIABLES = (
    *("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV", "QGIS_PREFIX_PATH"),
    *("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH"),
)
_HOW_TO_INSTALL = (
    "It is installed apart from QGIS, with Python 3.11 or later: in a terminal, go to crithab's source folder and run "
    '"pipx install .". Then give its path under Settings > Options > Processing > Providers > crithab, or in the '
    f"environment variable {SETTING}, or put it on the path."
)
_GRACE_S = 5


def find() -> str:
    given = ProcessingConfig.getSetting(SETTING) or os.environ.get(SETTING)
    found = (
        shutil.which(given)
        if given
        else shutil.which("crithab") or shutil.which("crithab", path=Path.home() / ".local/bin")
    )
    if not found:
        raise QgsProcessingException(
            f"The crithab program was not found{f' at {given}' if given else ''}. {_HOW_TO_INSTALL}"
        )
    return found


def run(command: list[str], feedback: Any) -> dict[str, Any] | None:
    """The program's result, or None if it was cancelled. Its progress, notes and warnings go to the log."""
    if feedback.isCanceled():
        return None
    feedback.pushCommandInfo(subprocess.list2cmdline(command))
    process, lines = _started([*command, "--json"]), queue.SimpleQueue()  # type: ignore[var-annotated]
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    result, other = None, []
    try:
        while not feedback.isCanceled() or result:
            try:
                line = lines.get(timeout=0.1)
            except queue.Empty:
                if QgsApplication.platform() == "qgis_process":  # which hears of Ctrl-C only among its events
                    QgsApplication.processEvents()
                continue
            if line is None:
                break
            if not line.startswith('{"event"'):
                other.append(line.rstrip())
            elif (event := json.loads(line))["event"] == "result":
                result = event
            else:
                _log_event(event, feedback)
    finally:
        _stop(process, wait_s=_GRACE_S if result else 0)
    if result and not result["exit_code"]:
        return result
    if feedback.isCanceled():
        return None
    if any("No such option" in line for line in other):
        raise QgsProcessingException(f"{command[0]} is older than this plugin. Upgrade it. {_HOW_TO_INSTALL}")
    problems = [
        *(result["errors"] if result else [f"The program stopped with code {process.returncode}."]),
        *other[-20:],
    ]
    raise QgsProcessingException("\n".join(problems))


def _started(command: list[str]) -> subprocess.Popen[str]:
    environment = {key: value for key, value in os.environ.items() if key not in _QGIS_VARIABLES}
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env={**environment, "PYTHONIOENCODING": "utf-8"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=sys.platform != "win32",
        )
    except OSError as error:
        raise QgsProcessingException(f"{command[0]} can't be run ({error}). {_HOW_TO_INSTALL}") from error


def _read(output: IO[str], lines: queue.SimpleQueue[str | None]) -> None:
    for line in output:
        lines.put(line)
    lines.put(None)


def _log_event(event: dict[str, Any], feedback: Any) -> None:
    if event["event"] == "progress":
        if not event["done"]:
            feedback.setProgressText(event["step"])
        feedback.setProgress(100 * event["done"] / event["total"] if event["total"] else 0)
    elif event["event"] == "warning":
        feedback.pushWarning(event["text"])
    elif event["event"] == "note":
        feedback.pushConsoleInfo(event["text"])


def _stop(process: subprocess.Popen[str], wait_s: float) -> None:
    """End a process and all that it started. It is asked before it is killed, so that it can clear up."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(wait_s)
    for is_asking in (True, False):
        if process.poll() is not None:
            return
        if sys.platform == "win32":
            kill = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(kill, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            with suppress(ProcessLookupError, PermissionError):  # it has just ended
                os.killpg(process.pid, signal.SIGTERM if is_asking else signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_S)
