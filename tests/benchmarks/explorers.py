"""How long each chapter's explorer takes to redraw when its first slider moves, and to draw its page's frames."""

import re

import nbformat

from motorlib.tools.running.execution import execute, read_notebook
from motorlib.workbook.chapters import FOR_PAGES, chapters_in, shipped_notebooks
from motorlib.workbook.parallel import thread_limits

TIMER = """
import statistics, timeit
slider = explorer.children[0]
def nudge():
    slider.value *= 0.95
print(f"{statistics.median(timeit.repeat(nudge, number=1, repeat=7)):.2f} s;", cost)
"""
FRAMES_TIMER = """
import time
from motorlib.workbook.drawing import explorers
def timed(*arguments, draw_frames=explorers._draw_frames):
    global cost
    began = time.process_time()
    frames = draw_frames(*arguments)["frames"]
    cost = f"{len(frames)} frames in {time.process_time() - began:.1f} s of CPU, {len(str(frames)) / 1000:.0f} kB, "
    cost += f"{sum('error' in frame for frame in frames)} without a result"
explorers._draw_frames = timed
"""

if __name__ == "__main__":
    for path in chapters_in(shipped_notebooks()):
        notebook = read_notebook(path)
        if cells := [cell for cell in notebook.cells if cell.cell_type == "code" and "wb.explore(" in cell.source]:
            cells[0].source = FRAMES_TIMER + re.sub(r"(?m)^wb.explore", "explorer = wb.explore", cells[0].source)
            notebook.cells[notebook.cells.index(cells[0]) + 1 :] = [nbformat.v4.new_code_cell(TIMER)]
            done = execute(notebook, {"n_runs": 200}, environment=thread_limits(1) | {FOR_PAGES: "1"})
            print(f"{path.stem}: {done.error or done.notebook.cells[-1].outputs[0].text.strip()}", flush=True)
