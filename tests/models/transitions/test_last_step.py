"""At the horizon, ``terminated`` is true in any state."""

import numpy as np

from vmg_gym.games import Rules
from vmg_gym.models.transitions.tabular import TabularTransitions


def test_the_last_step_ends_the_game_only_in_a_state_that_has_ended_it_before():
    model = TabularTransitions(Rules((2,), 3, horizon=4, discount=None, bound=1.0), np.random.default_rng(0))
    model.observe(0, 0, 1, 2, True)
    model.observe(3, 0, 0, 1, True)
    model.observe(3, 0, 1, 2, True)
    assert model.counts.dense()[0, 0].tolist() == [[0, 1, 0, 0], [0, 0, 0, 2]]
