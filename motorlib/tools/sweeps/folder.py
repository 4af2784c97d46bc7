"""A sweep's folder on disk. docs/sweeps.md describes the format."""

import json
import os
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..files import user_path, write_atomically
from ..running.execution import read_notebook
from .plan import Place, Plan
from .point import FORMAT, NOTEBOOK, RESULT, RUNS, versioned
from .resuming import differences, with_kept_presets

MANIFEST = "sweep.json"
_OURS = ("points", "failed", "damaged", "summary.csv", "summary-excel.csv", "summary.png")


class Damaged(ValueError):
    """A stored file cannot be read."""


class Folder:
    def __init__(self, path: Path | str):
        self.path = user_path(path).absolute()  # so that it is the same folder if the process changes directory

    def plan(self) -> Plan:
        """Every point that has been asked of this folder, finished or not."""
        if not (self.path / MANIFEST).is_file():
            raise ValueError(f"{self.path} is not a sweep's folder: it has no {MANIFEST}")
        stored = _read(self.path / MANIFEST, settings=dict, trap_forces=list)
        return Plan(stored["settings"], stored["trap_forces"])

    def point(self, place: Place) -> Path:
        return self.path / "points" / place.name

    def result(self, place: Place) -> dict[str, Any]:
        return _read(self.point(place) / RESULT, version=str, parameters=dict, results=dict)

    @contextmanager
    def claim(self, plan: Plan) -> Iterator[Plan]:
        """Hold the folder for this plan alone, and add its forces to those there. Gives the plan to go on with."""
        self.path.mkdir(parents=True, exist_ok=True)
        with _alone_in(self.path):
            begun = self._as_begun(plan)
            forces = sorted({*plan.forces, *begun.forces})
            write_atomically(self.path / MANIFEST, versioned(settings=begun.settings, trap_forces=forces))
            yield Plan(begun.settings, plan.forces)

    def is_finished(self, place: Place) -> bool:
        """A point that is there but not whole is moved to damaged/, so that redoing it overwrites nothing."""
        point = self.point(place)
        if not point.exists():
            return False
        with suppress(Damaged):
            result = self.result(place)
            has_its_runs = not result.get("runs") or zipfile.is_zipfile(point / RUNS)
            if (
                has_its_runs
                and (point / NOTEBOOK).exists()
                and (result["results"] or _ran_to_its_end(point / NOTEBOOK))
            ):
                return True
        (self.path / "damaged").mkdir(exist_ok=True)
        names = (self.path / "damaged" / f"{place.name}_{k}" for k in count(1))
        point.rename(next(name for name in names if not name.exists()))
        return False

    def keep(self, place: Place, files: Mapping[str, bytes]) -> None:
        """The point appears whole or not at all: its folder is filled under another name, then renamed."""
        partial = self.point(place).with_name(f".{place.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        for name, content in files.items():
            write_atomically(partial / name, content)
        os.rename(partial, self.point(place))
        self.failure(place).unlink(missing_ok=True)

    def failure(self, place: Place) -> Path:
        return self.path / "failed" / f"{place.name}.ipynb"

    def _as_begun(self, plan: Plan) -> Plan:
        """The stored plan, whose settings must be those of `plan`; or for a new folder, `plan` itself."""
        if not (self.path / MANIFEST).exists():
            clash = [name for name in _OURS if (self.path / name).exists()]
            if clash:
                raise ValueError(f"{self.path} holds {clash[0]} but no {MANIFEST}; choose another --out")
            return plan
        stored = self.plan()
        changes = differences(stored.settings, with_kept_presets(stored.settings, plan.settings))
        if changes:
            raise ValueError(
                f"{self.path} holds a sweep with other settings ({'; '.join(changes[:4])}). "
                "Only forces can be added to a sweep: choose another --out"
            )
        return stored


def _ran_to_its_end(path: Path) -> bool:
    """Return whether a stored notebook ended well. Version 1.2.0 kept points that failed without an error output."""
    try:
        cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code" and cell.source.strip()]
    except ValueError:
        return False
    outputs = [output for cell in cells for output in cell.outputs]
    if any(output.get("ename") == "SystemExit" for output in outputs):  # it chose to stop early
        return True
    if any(output.get("name") == "stderr" and "UsageError: " in output.text for output in outputs):
        return False
    return all(cell.execution_count or "skip-execution" in cell.metadata.get("tags", []) for cell in cells)


def _alone_in(folder: Path) -> AbstractContextManager[Any]:
    if not _can_lock(folder):
        print(f"{folder} is on a file system without locks: run only one sweep at a time there.", file=sys.stderr)
        return nullcontext()
    try:
        return FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another sweep is writing to {folder}; wait for it, or choose another --out") from None


def _can_lock(folder: Path) -> bool:
    """Tried on a file that nobody else can hold. Some network and cluster file systems have no locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.NamedTemporaryFile(dir=folder, prefix=".probe-") as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _read(path: Path, **expected: type) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError, ValueError) as error:
        raise Damaged(f"{path} is missing or damaged ({error})") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise Damaged(f"{path} is damaged: it has no format number")
    if stored["format"] > FORMAT:
        raise ValueError(f"{path} has format {stored['format']} and this motorlib reads up to {FORMAT}: upgrade it")
    for name, kind in expected.items():
        if not isinstance(stored.get(name), kind):
            raise Damaged(f"{path} is damaged: it has no {name}")
    return stored
