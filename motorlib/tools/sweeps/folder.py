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
from .plan import GridPoint, SweepPlan
from .point import FORMAT, FORMAT_WITH_VARY, NOTEBOOK, RESULT, RUNS, json_with_format
from .resuming import continued

MANIFEST = "sweep.json"
_OURS = ("points", "failed", "damaged", "summary.csv", "summary-excel.csv", "summary.png")


class Damaged(ValueError):
    """A stored file cannot be read."""


class SweepFolder:
    """Reads and writes a sweep's manifest and its points."""

    def __init__(self, path: Path | str):
        self.path = user_path(path).absolute()  # so that it is the same folder if the process changes directory

    def plan(self) -> SweepPlan:
        """Return the plan of every point that has been asked of this folder, finished or not."""
        manifest = self.path / MANIFEST
        if not manifest.is_file():
            raise ValueError(f"{self.path} is not a sweep's folder: it has no {MANIFEST}")
        if _read(manifest)["format"] == FORMAT_WITH_VARY:
            stored = _read(manifest, settings=dict, varied=dict, combinations=list)
            return SweepPlan(stored["settings"], stored["varied"], list(map(tuple, stored["combinations"])))
        stored = _read(manifest, settings=dict, trap_forces=list)
        return SweepPlan(stored["settings"], {}, [(force,) for force in stored["trap_forces"]])

    def path_of(self, point: GridPoint) -> Path:
        """Return the folder that holds a point once it is finished."""
        return self.path / "points" / point.name

    def failure_path(self, point: GridPoint) -> Path:
        """Return where the notebook of a point goes if it fails."""
        return self.path / "failed" / f"{point.name}.ipynb"

    def result(self, point: GridPoint) -> dict[str, Any]:
        """Return the contents of a finished point's result.json."""
        return _read(self.path_of(point) / RESULT, version=str, parameters=dict, results=dict)

    @contextmanager
    def claim(self, plan: SweepPlan) -> Iterator[SweepPlan]:
        """Lock the folder and add the plan's points to its manifest. Yield that plan, with the stored settings."""
        self.path.mkdir(parents=True, exist_ok=True)
        with _locked(self.path):
            earlier = []
            if (self.path / MANIFEST).exists():
                stored = self.plan()
                plan = continued(stored, plan, self.path)
                earlier = stored.combinations
            elif clashes := [name for name in _OURS if (self.path / name).exists()]:
                raise ValueError(f"{self.path} holds {clashes[0]} but no {MANIFEST}; choose another --out")
            self._write_manifest(plan, sorted({*earlier, *plan.combinations}))
            yield plan

    def is_finished(self, point: GridPoint) -> bool:
        """Return whether a point is stored whole. A damaged one is moved to damaged/, so that it is not lost."""
        path = self.path_of(point)
        if not path.exists():
            return False
        with suppress(Damaged):
            result = self.result(point)
            has_its_runs = not result.get("runs") or zipfile.is_zipfile(path / RUNS)
            if has_its_runs and (path / NOTEBOOK).exists() and (result["results"] or _ran_to_its_end(path / NOTEBOOK)):
                return True
        (self.path / "damaged").mkdir(exist_ok=True)
        names = (self.path / "damaged" / f"{point.name}_{k}" for k in count(1))
        path.rename(next(name for name in names if not name.exists()))
        return False

    def keep(self, point: GridPoint, files: Mapping[str, bytes]) -> None:
        """Store a point's files. It appears whole or not at all, since its folder is filled under another name."""
        partial = self.path_of(point).with_name(f".{point.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        for name, content in files.items():
            write_atomically(partial / name, content)
        os.rename(partial, self.path_of(point))
        self.failure_path(point).unlink(missing_ok=True)

    def _write_manifest(self, plan: SweepPlan, combinations: list[tuple[float, ...]]) -> None:
        """Write sweep.json, where `combinations` has all that were ever asked of this folder.

        A sweep over the trap force alone keeps the first format, which every version reads.
        """
        if plan.varied:
            text = json_with_format(
                FORMAT_WITH_VARY, settings=plan.settings, varied=plan.varied, combinations=combinations
            )
        else:
            text = json_with_format(FORMAT, settings=plan.settings, trap_forces=[force for (force,) in combinations])
        write_atomically(self.path / MANIFEST, text)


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


def _locked(folder: Path) -> AbstractContextManager[Any]:
    """Lock the folder, and return the lock. Fail if another sweep holds it, or warn if there is none."""
    if not _can_lock(folder):
        print(f"{folder} is on a file system without locks: run only one sweep at a time there.", file=sys.stderr)
        return nullcontext()
    try:
        return FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise ValueError(f"another sweep is writing to {folder}; wait for it, or choose another --out") from None


def _can_lock(folder: Path) -> bool:
    """Return whether files in this folder can be locked. Some network and cluster file systems have no locks."""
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
    """Return the contents of a sweep's JSON file, which must have a known format and entries of the expected types."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError, ValueError) as error:
        raise Damaged(f"{path} is missing or damaged ({error})") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise Damaged(f"{path} is damaged: it has no format number")
    if stored["format"] > FORMAT_WITH_VARY:
        raise ValueError(f"{path} has format {stored['format']}, which is newer than this motorlib: upgrade it")
    for name, kind in expected.items():
        if not isinstance(stored.get(name), kind):
            raise Damaged(f"{path} is damaged: it has no {name}")
    return stored
