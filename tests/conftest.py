import signal

import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def signals():
    """A shell ignores Ctrl-C in background jobs, which children inherit; and the command takes over SIGTERM."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler), signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGINT, before[0])
    signal.signal(signal.SIGTERM, before[1])
