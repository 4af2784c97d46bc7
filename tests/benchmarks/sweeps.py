"""What a sweep costs over direct calls, and its memory over many points. Give `time` or `memory` for one alone."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import motorlib as ml
from motorlib import workbook as wb


def direct(forces):
    began = time.perf_counter()
    for force in forces:
        given = wb.settings(trap_force=force)
        wb.predictions(given.team)
        ml.estimate(ml.simulate(given.team, **given.simulation))
    return time.perf_counter() - began


def command(folder, forces, *options):
    words = [sys.executable, "-m", "motorlib", "sweep", "--out", folder, *options, "--trap-force", *forces]
    return [str(word) for word in words]


def swept(forces, *options):
    """From the command's start to its end, with its imports, its kernels' start and its summary."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(command(folder, forces, *options), check=True, capture_output=True)
        return time.perf_counter() - began


def times():
    direct([0.0])  # compiles, so the loop is timed with no start-up at all
    forces = np.linspace(-20, 6, 53).tolist()
    seconds = {"direct calls": direct(forces), "sweep": swept(forces)}
    seconds |= {option: swept(forces, option) for option in ("--jobs=1", "--no-reuse-kernels")}
    rows = [[name, taken, taken / seconds["direct calls"]] for name, taken in seconds.items()]
    return wb.Table(["53 points of the mixed pair", "s", "times the direct calls"], rows)


def memory():
    """The peak of the command, and of its largest kernel, during each hundred of 1,000 quick points."""
    peaks = {}
    with tempfile.TemporaryDirectory() as folder:
        words = command(folder, np.linspace(-5, 5, 1000), "--motors", "kinesin-1", "--n-runs", 20)
        process = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                kernels = [kernel.memory_info().rss for kernel in process.children()]
                sizes = np.array([process.memory_info().rss, max(kernels, default=0)]) / 1e6
                hundred = len(list(Path(folder).glob("points/team*"))) // 100
                peaks[hundred] = np.maximum(peaks.get(hundred, 0), sizes)
            time.sleep(0.3)
        assert process.returncode == 0
    rows = [[100 * hundred, *map(round, sizes)] for hundred, sizes in peaks.items()]
    return wb.Table(["points done", "command (MB)", "a kernel (MB)"], rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["time", "memory"]:
        print({"time": times, "memory": memory}[part](), end="\n\n")
