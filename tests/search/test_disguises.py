"""A model keeps its answer when it is scaled, shifted, multiplied out or reordered. `make fuzz` runs thousands."""

import os

import casadi  # noqa: F401  (loaded once here, and not by every search)
import numpy as np
import pytest
from disguised_models import disguised_case

from octagon_cli import tuning

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS, BLOCK = 5000 if "OCTAGON_FUZZ" in os.environ else 300, 50


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_no_claim_contradicts_the_plain_model(first):
    cases = {seed: disguised_case(seed) for seed in range(first, first + BLOCK)}
    assert not {seed: wrong for seed, (wrong, _) in cases.items() if wrong}
    assert np.mean([result.stop_reason == "proven" for _, result in cases.values()]) > 0.6


@pytest.mark.parametrize("first", range(10**6, 10**6 + MODELS // 6, BLOCK))
def test_no_bound_of_the_tree_mio_contradicts_the_plain_model(first, fork_patch):
    fork_patch.setattr(tuning, "ALONE", tuning.Role(0.5, branches=False))
    fork_patch.setattr(tuning, "FEWEST_INTEGERS", 1)
    cases = {seed: disguised_case(seed, goal="bound") for seed in range(first, first + BLOCK)}
    assert not {seed: wrong for seed, (wrong, _) in cases.items() if wrong}
