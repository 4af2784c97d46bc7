"""A sweep's folder on disk. docs/sweeps.md describes the format."""

import json
import os
import reprlib
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..files import write_atomically
from .plan import Place, Plan
from .point import FORMAT, NOTEBOOK, RESULT, RUNS, versioned

MANIFEST = "sweep.json"
_OURS = ("points", "failed", "damaged", "summary.csv", "summary.png")


class Damaged(ValueError):
    """A stored file cannot be read."""


class Folder:
    def __init__(self, path: Path | str):
        self.path = Path(path)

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
    def claim(self, plan: Plan) -> Iterator[None]:
        """Hold the folder for this plan alone, and add its forces to those already there."""
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise ValueError(f"another sweep is writing to {self.path}; wait for it, or choose another --out") from None
        try:
            forces = sorted({*plan.forces, *self._forces_so_far(plan)})
            write_atomically(self.path / MANIFEST, versioned({"settings": plan.settings, "trap_forces": forces}))
            yield
        finally:
            lock.release()

    def is_finished(self, place: Place) -> bool:
        """A point that is there but not whole is moved to damaged/, so that redoing it overwrites nothing."""
        point = self.point(place)
        if not point.exists():
            return False
        try:
            if (not self.result(place).get("runs") or zipfile.is_zipfile(point / RUNS)) and (point / NOTEBOOK).exists():
                return True
        except Damaged:
            pass
        (self.path / "damaged").mkdir(exist_ok=True)
        point.rename(next(p for k in count(1) if not (p := self.path / "damaged" / f"{place.name}_{k}").exists()))
        return False

    def keep(self, place: Place, files: Mapping[str, bytes]) -> None:
        """The point appears whole or not at all: its folder is filled under another name, then renamed."""
        partial = self.point(place).with_name(f".{place.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        for name, content in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(partial / name, content)
        os.rename(partial, self.point(place))
        self._failure(place).unlink(missing_ok=True)

    def keep_failure(self, place: Place, notebook: bytes) -> Path:
        self._failure(place).parent.mkdir(exist_ok=True)
        write_atomically(self._failure(place), notebook)
        return self._failure(place)

    def _failure(self, place: Place) -> Path:
        return self.path / "failed" / f"{place.name}.ipynb"

    def _forces_so_far(self, plan: Plan) -> list[float]:
        if not (self.path / MANIFEST).exists():
            if clash := [name for name in _OURS if (self.path / name).exists()]:
                raise ValueError(f"{self.path} holds {clash[0]} but no {MANIFEST}; choose another --out")
            return []
        stored = self.plan()
        if differences := list(_differences(stored.settings, plan.settings)):
            raise ValueError(
                f"{self.path} holds a sweep with other settings ({'; '.join(differences[:4])}). "
                "Only forces can be added to a sweep: choose another --out"
            )
        return stored.forces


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


def _differences(there: Any, here: Any, name: str = "") -> Iterator[str]:
    if isinstance(there, dict) and isinstance(here, dict):
        for key in there | here:
            yield from _differences(there.get(key), here.get(key), key if not name else f"{name}.{key}")
    elif isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        for index, pair in enumerate(zip(there, here, strict=True), 1):
            yield from _differences(pair[0], pair[1], f"{name}[{index}]" if len(here) > 1 else name)
    elif there != here:
        if name == "notebook":
            yield "the notebook's code differs"
        elif name.startswith("motors") and isinstance(there, list) and isinstance(here, list):
            yield f"{name} lists {len(there)} there and {len(here)} here"
        else:
            yield f"{name} is {reprlib.repr(there)} there and {reprlib.repr(here)} here"
