"""What the finite-rate theory costs beyond a pair under a constant load.

    python tests/benchmarks/lattice.py

About a minute.
"""

import resource
import sys
from dataclasses import replace

from speed import best

import motorlib as ml
from motorlib.workbook import Table

K1, K2, FITTED = ml.KINESIN_1, ml.KINESIN_2, ml.KINESIN_1_FITTED
REAL = [replace(motor, tether=ml.Slack(0.25, 40), step_size=8.0, diffusivity=0.0) for motor in (K1, K2, K2)]
TEAMS = {
    "a pair, 3 pN": ml.Team([K1, K2], 3.0),
    "three, 3 pN": ml.Team([K1, K2, K2], 3.0),
    "a pair, 0.1 pN/nm": ml.Team([K1, K2], trap_stiffness=0.1),
    "four, 4 pN": ml.Team([K1, K1, K2, K2], 4.0),
    "three, 0.2 pN/nm": ml.Team([K1, K2, K2], trap_stiffness=0.2),
    "three, 0.05 pN/nm": ml.Team([K1, K2, K2], trap_stiffness=0.05),
    "four fitted, 4 pN": ml.Team([FITTED] * 4, 4.0),
    "four fitted, 12 pN": ml.Team([FITTED] * 4, 12.0),
    "three fitted, 0.05 pN/nm": ml.Team([FITTED] * 3, trap_stiffness=0.05),
    "three with slack and steps, 3 pN": ml.Team(REAL, 3.0),
    "a pair with slack and steps, 0.1 pN/nm": ml.Team(REAL[:2], trap_stiffness=0.1),
}


def main():
    seconds = {name: best(lambda team=team: ml.predict(team))[0] for name, team in TEAMS.items()}
    rows = [[name, f"{each:.3f}", f"{each / seconds['a pair, 3 pN']:.1f}"] for name, each in seconds.items()]
    print(Table(["team", "predict (s)", "over a pair's"], rows))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory {peak:.0f} MB")


if __name__ == "__main__":
    main()
