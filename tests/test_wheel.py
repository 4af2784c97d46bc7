"""The project as a user installs it: outside the checkout, in an environment that is never activated."""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.wheel


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name not in ("VIRTUAL_ENV", "PYTHONPATH")}
    subprocess.run([*map(str, command)], cwd=cwd, env=environment | {"PATH": os.defpath}, check=True)


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    run(sys.executable, "-m", "venv", home := tmp_path_factory.mktemp("environment"), cwd=home)
    return home / "bin"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_inits_runs_sweeps_and_fits(scripts, tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)
    target = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(scripts / "pip", "uninstall", "-qy", "motor-workbook", cwd=tmp_path)
    run(scripts / "pip", "install", "-q", "-c", ROOT / "constraints.txt", target, cwd=tmp_path)

    run(scripts / "motorlib", "init", "book", cwd=tmp_path)
    book = tmp_path / "book"
    assert {p.name for p in book.glob("*.ipynb")} == {p.name for p in (ROOT / "notebooks").glob("*.ipynb")}
    for chapter in book.glob("[0-9]*.ipynb"):  # nbval runs them all; one that reads the package's data is enough here
        if not chapter.name.startswith("19"):
            chapter.unlink()
    (book / "few.yaml").write_text("n_runs: 50\n")
    run(scripts / "motorlib", "run", "-f", "few.yaml", cwd=book)
    assert "104 of the 126" in (book / "build" / "19_audit_of_the_paper.html").read_text("utf-8")
    run(scripts / "motorlib", "sweep", "-f", "params.yaml", "--n-runs", 100, "--out", "sweep", cwd=book)
    assert (book / "sweep" / "summary.csv").read_text("utf-8").count("slow kinesin-1/example motor") == 3

    fit = re.search(r"^motorlib (fit .*)", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)[1]
    run(scripts / "motorlib", *fit.split(), cwd=book)
    assert "stall_force" in (book / "fits" / "example" / "fitted.yaml").read_text("utf-8")
