"""However a cell fails, its notebook has failed: nothing is kept as a result, and no stored output is lost."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from support import write_notebook

from motorlib import workbook as wb
from motorlib.tools.cli import main
from motorlib.tools.running.execution import execute
from motorlib.tools.sweeps.folder import SweepFolder

MISPLACED_MAGIC = "# a comment\n%%time\nx = 1"  # IPython prints this error, and makes no error output of it
SILENCED = "get_ipython().set_custom_exc((KeyError,), lambda *_, **__: None)\nraise KeyError('unseen')"


@pytest.mark.parametrize(("source", "named"), [("%no_such_magic", "UsageError: Line magic"), (SILENCED, "KeyError")])
def test_a_failure_without_an_error_output_is_named_even_in_the_last_cell(source, named):
    done = execute(new_notebook(cells=[new_code_cell(source)]), {})
    assert done.error.startswith(named) and done.notebook.cells[-1].outputs[-1].output_type == "error"


@pytest.mark.parametrize("flag", ["--reuse-kernels", "--no-reuse-kernels"])
def test_such_a_point_fails_and_the_next_does_not(tmp_path, capsys, known_figures, flag):
    own = write_notebook(tmp_path / "own.ipynb", "trap_force = 0", "if trap_force == 1:\n    %no_such_magic", "1")
    out = tmp_path / "out"
    assert main(["sweep", f"--out={out}", f"--notebook={own}", "--jobs=1", flag, "--trap-force", "1", "2"]) == 1
    said, done = capsys.readouterr(), wb.load_sweep(out)
    assert "+1.0pN: UsageError" in said.err and "Done" not in said.out
    assert [point.trap_force for point in done.points] == [2] and done.missing == ["team1_own_+1.0pN"]


def test_a_refresh_leaves_such_a_notebook_as_it_was(tmp_path, capsys):
    before = write_notebook(tmp_path / "01_mine.ipynb", "seed = 1", MISPLACED_MAGIC, "print(1)").read_bytes()
    assert main(["run", str(tmp_path), "--refresh"]) == 1
    assert "01_mine.ipynb: UsageError" in capsys.readouterr().err
    assert (tmp_path / "01_mine.ipynb").read_bytes() == before


def cell(count, *outputs, **options):
    return new_code_cell("code", execution_count=count, outputs=list(outputs), **options)


@pytest.mark.parametrize(
    ("cells", "finished"),
    [
        ([cell(1), cell(2), new_code_cell(""), cell(None, metadata={"tags": ["skip-execution"]})], True),
        ([cell(1, new_output("error", ename="SystemExit", evalue="0", traceback=[])), cell(None)], True),
        ([cell(1), cell(None)], False),
        ([cell(1, new_output("stream", name="stderr", text="UsageError: Line magic function not found.\n"))], False),
    ],
    ids=["saves nothing", "exits cleanly", "stopped midway", "failed in its last cell"],
)
def test_a_stored_point_without_results_is_redone_if_its_notebook_failed(tmp_path, cells, finished):
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1, "settings": {}, "trap_forces": [1.0]}))
    folder = SweepFolder(tmp_path)
    [place] = folder.plan().grid()
    (point := folder.path_of(place)).mkdir(parents=True)
    (point / "result.json").write_text(json.dumps({"format": 1, "version": "1.2.0", "parameters": {}, "results": {}}))
    nbformat.write(new_notebook(cells=cells), point / "notebook.ipynb")
    assert folder.is_finished(place) == point.exists() == finished
    assert len(list(tmp_path.glob("damaged/*/notebook.ipynb"))) == (not finished)


@pytest.mark.slow
def test_output_that_lags_by_five_seconds_is_no_failure():
    lag = "import time; kernel = get_ipython().kernel; kernel.post_handler_hook = lambda: time.sleep(5)"
    undo = "del kernel.post_handler_hook"
    assert execute(new_notebook(cells=[new_code_cell(lag), new_code_cell(undo)]), {}).error is None
