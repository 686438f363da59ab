"""A mixture's pseudo-count follows the data."""

import gymnasium as gym
import numpy as np
import pytest

import vmg_gym
from vmg_gym.games import linear_mixture

KERNELS = 5


def agent_for_a_die(name="vmg-plus", **settings):
    """Base kernel i always leads to state i, so theta is a die, and its fit has a closed form."""
    kernels = np.broadcast_to(np.eye(KERNELS)[:, None, None, None], (KERNELS, KERNELS, 1, 1, KERNELS))
    paid, even = np.arange(KERNELS, dtype=float).reshape(-1, 1, 1), np.full(KERNELS, 1 / KERNELS)
    game = linear_mixture(kernels, even, [paid, -paid], even, discount=0.5)
    return vmg_gym.make_agent(name, gym.make("vmg/LinearMixture-v0", game=game), seed=0, **settings)


def fit_after(agent, throws):
    for throw in throws:
        agent.world.observe(0, 0, 0, [0.0, 0.0], throw, False)
    return agent.world.fitted().theta[0]


def die(throws, pseudo_count):
    counts = np.bincount(np.array(throws, int), minlength=KERNELS) + pseudo_count
    return counts / counts.sum()


def test_each_prior_is_weighed_by_how_well_it_predicted_every_throw():
    agent, throws = agent_for_a_die(), [0, 0, 3, 0, 0, 1, 0]
    for throw in throws:
        theta = fit_after(agent, [throw])
    sparse, flat = (np.prod([die(throws[:t], count)[throws[t]] for t in range(7)]) for count in (0.05, 1.0))
    assert 0.1 < sparse / (sparse + flat) < 0.9
    assert theta == pytest.approx(die(throws, 0.05 ** (sparse / (sparse + flat))), abs=1e-3)


@pytest.mark.parametrize(("name", "settings"), [("vmg-plus", {}), ("mex", {"adaptive_prior": True})])
@pytest.mark.parametrize(("throws", "pseudo_count"), [([2] * 20, 0.05), ([0, 0, 1, 2, 3, 4, 1] * 2, 1.0)])
def test_one_batch_is_enough_to_tell_a_loaded_die_from_a_fair_one(name, settings, throws, pseudo_count):
    assert fit_after(agent_for_a_die(name, **settings), throws) == pytest.approx(die(throws, pseudo_count), abs=2e-3)


@pytest.mark.parametrize(
    ("name", "settings", "pseudo_count"),
    [("vmg-plus", {"adaptive_prior": False}, 0.05), ("vmg-plus", {"pseudo_count": 0.2}, 0.2), ("mex", {}, 0.05)],
)
def test_a_prior_that_was_chosen_stays(name, settings, pseudo_count):
    throws = [0, 0, 1, 2, 3, 4, 1] * 2
    assert fit_after(agent_for_a_die(name, **settings), throws) == pytest.approx(die(throws, pseudo_count), abs=1e-3)


def test_the_switch_must_be_a_flag():
    with pytest.raises(ValueError, match="adaptive_prior"):
        agent_for_a_die(adaptive_prior="yes")
