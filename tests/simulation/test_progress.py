import io
import sys

import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from support import MIXED

import motorlib as ml
from motorlib import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"), [(Terminal, 0, True), (Terminal, 1e6, False), (io.StringIO, 0, False)]
)
def test_long_work_shows_an_estimate_on_a_terminal_and_then_erases_it(monkeypatch, stream, delay, shown):
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr("motorlib.simulation.driver.POLL", 0)
    for work in (lambda: ml.simulate(MIXED, 100, 1, "euler"), lambda: ml.sample_path(MIXED, 1)):
        monkeypatch.setattr(sys, "stderr", stream())
        work()
        text = sys.stderr.getvalue()
        assert ("to go" in text and text.endswith(" \r")) if shown else not text


def test_a_notebook_shows_progress_to_a_person_and_not_to_a_program(tmp_path):
    cell = (
        "from motorlib import progress; progress.DELAY = 0\nwith progress.progress('counting') as report: report(1, 4)"
    )

    def shown(client, allow_stdin):
        messages = []
        client.execute_interactive(cell, allow_stdin=allow_stdin, output_hook=messages.append, timeout=60)
        outputs = [each["content"] for each in messages if each["msg_type"] not in ("status", "execute_input")]
        return [output["data"]["text/plain"][:14] for output in outputs]

    kernel = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    kernel.connection_file = str(tmp_path / "kernel.json")
    kernel.start_kernel()
    client = kernel.client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        *lines, last = shown(client, True)
        assert "counting:  25%" in lines and last == ""
        assert shown(client, False) == []
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
