import numpy as np
import pytest


@pytest.fixture
def quiet_numpy():
    """As in a search, where infinite bounds and undefined values are everyday."""
    with np.errstate(all="ignore"):
        yield
