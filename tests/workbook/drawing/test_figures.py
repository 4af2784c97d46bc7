from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import motorlib as ml
from motorlib import workbook as wb


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("draw", [wb.system_diagram, wb.jump_diagram, wb.cycle_diagram])
def test_a_diagrams_labels_are_inside_it_and_do_not_overlap(draw):
    draw()
    figure = plt.gcf()
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_text()]
    assert len(boxes) > 8
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize(("method", "line"), [("finite_rate", "-"), ("slow_switching", "--"), ("unreduced", ":")])
def test_each_method_has_its_line(method, line):
    axes = wb.statistic_panels("trap force (pN)", "velocity")
    wb.plot_results(axes, [0.0], [SimpleNamespace(method=method, velocity=1.0)])
    assert axes["velocity"].lines[0].get_linestyle() == line


def test_a_chains_table_gives_each_motor_its_own_rates():
    averaged = ml.average(ml.Team([ml.KINESIN_1, ml.KINESIN_2], trap_force=5.0))
    row = str(ml.coarse_grain(ml.homogenize(averaged))).splitlines()[-1]
    assert row.startswith("detaches when alone")
    shown = [float(word) for word in row.split()[-2:]]
    assert shown == pytest.approx([lone.detachment_rate for lone in averaged.alone], rel=1e-3)
