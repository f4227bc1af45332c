import os

import numpy as np
import pytest


@pytest.fixture
def fork_patch(monkeypatch):
    """`monkeypatch`, with every child forked from this process, so that it sees what the test patches."""
    if not hasattr(os, "fork"):
        pytest.skip("a patch reaches another process only by a fork")
    monkeypatch.setenv("OCTAGON_START_METHOD", "fork")
    return monkeypatch


@pytest.fixture
def quiet_numpy():
    """As in a search, where infinite bounds and undefined values are everyday."""
    with np.errstate(all="ignore"):
        yield
