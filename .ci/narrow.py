"""Runs pytest with NumPy held to the instructions that every processor of this family has.

NumPy's wider loops round exp, tanh and sums differently, so this shows up an output that hangs on a last bit.
"""

import os
import subprocess
import sys

import numpy as np

SWITCH = "NPY_DISABLE_CPU_FEATURES"
CHECK = """
from numpy.lib.introspect import opt_func_info
used = {loop["current"] for loops in opt_func_info().values() for loop in loops.values()}
assert used and all(name.startswith("baseline") for name in used), f"NumPy still uses {used}"
"""

# The names change between versions of NumPy, and it objects to any that this processor lacks.
wide = np.show_config("dicts")["SIMD Extensions"].get("found", [])
os.environ[SWITCH] = " ".join([*os.environ.get(SWITCH, "").split(), *wide])
print(f"{SWITCH}={os.environ[SWITCH]!r}", flush=True)
subprocess.run([sys.executable, "-c", CHECK], check=True)
sys.exit(subprocess.run([sys.executable, "-m", "pytest", *sys.argv[1:]]).returncode)
