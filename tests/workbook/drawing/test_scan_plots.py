import io
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import K1

import motorlib as ml
from motorlib import workbook as wb

NAME = "_$a$.detachment.rate"
RATES = [0.1, 1, 10, 100]


@pytest.fixture(scope="module")
def table():
    team = ml.Team([replace(K1, name="_$a$", detachment=ml.Constant(1))])
    table = wb.scan(team, {NAME: RATES, "trap_force": [0, 2, 4]}, check=False).assign(warnings="")
    table.loc[1, "warnings"] = "doubtful"
    table.loc[5, ["run_time", "warnings"]] = np.nan, "none"
    yield table
    plt.close("all")


def marked(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def test_two_names_give_a_map_with_units_and_marks(table):
    saved = pd.read_csv(io.StringIO(table.sample(frac=1, random_state=1).to_csv(index=False)))
    ax = wb.plot_scan(saved, "run_time")
    bar = ax.figure.axes[1]
    assert (ax.get_xscale(), ax.get_yscale(), bar.get_yscale()) == ("log", "linear", "log")
    assert ax.get_xlabel().endswith(r"\$a\$ detachment rate (1/s)") and ax.get_ylabel() == "trap force (pN)"
    assert bar.get_ylabel() == "run time (s)"
    np.testing.assert_allclose(ax.collections[0].get_array()[0], 1 / np.array(RATES))
    assert marked(ax) == {"warning": [[0.1, 2]], "no answer": [[1, 4]]}


def test_one_name_gives_a_curve_and_a_second_may_give_several(table):
    time, velocity = (wb.plot_scan(table[table.trap_force == 0], name) for name in ("run_time", "velocity"))
    np.testing.assert_allclose(time.lines[0].get_xydata(), [[rate, 1 / rate] for rate in RATES])
    low, high = velocity.get_ylim()
    assert velocity.get_yscale() == "linear" and high - low > 10  # a flat curve looks flat
    assert list(marked(wb.plot_scan(table, "run_time", curves="trap_force"))) == ["0", "2", "4", "warning", "no answer"]


def test_a_saved_pdf_fits_a_column_and_embeds_truetype(table):
    wb.plot_scan(table).figure.savefig(pdf := io.BytesIO(), format="pdf")
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf.getvalue())[1]) / 72 * 25.4
    assert 80 < width < 86 and b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_what_cannot_be_drawn_is_refused(table):
    with pytest.raises(ValueError, match="did you mean 'run_length'"):
        wb.plot_scan(table, "run length")
    with pytest.raises(ValueError, match="one or two names"):
        wb.plot_scan(table.set_axis(range(12)).rename_axis("speed").reset_index())
    with pytest.raises(ValueError, match="no point of the scan has a velocity"):
        wb.plot_scan(table.assign(velocity=np.nan), "velocity")
