"""What the baselines are scored on, and the settings that a comparison tries."""

import gymnasium as gym
import numpy as np
import pytest
from oracles import highs_value

from vmg_gym import make_agent, solvers, train
from vmg_gym.agents.registry import agent_class
from vmg_gym.agents.smoothing import smoothed
from vmg_gym.games import matrix_game
from vmg_gym.rollout import run_episode

IN_MATRIX_GAMES = ["ucb", "thompson", "k-learning", "psrl", "mex"]


def trace(name, env, rounds, **settings):
    """Player 0's scored strategy after each round, and all that the players earned."""
    agent, strategies, earned = make_agent(name, env, seed=0, **settings), [], []
    for index in range(rounds):
        earned.append(run_episode(env, agent, seed=None if index else 0).returns)
        agent.update()
        strategies.append(agent.policy.marginals[0][0, 0])
    return np.array(strategies), np.array(earned)


@pytest.mark.parametrize("name", IN_MATRIX_GAMES)
@pytest.mark.parametrize(("mean", "part"), [("average", "last"), ("average-estimate", "estimate")])
def test_a_mean_is_the_mean_of_its_parts_and_leaves_play_as_it_is(name, mean, part):
    env = gym.make("vmg/MatrixGame-v0", actions=(3, 4))
    parts, earned = trace(name, env, 12, scored=part)
    means, also_earned = trace(name, env, 12, scored=mean, averaging=0)
    assert np.array_equal(earned, also_earned)
    # PSRL and MEX have a policy before the first round, which counts too.
    first = [make_agent(name, env, seed=0, scored=part).policy.marginals[0][0, 0]] if name in ("psrl", "mex") else []
    assert means[-1] == pytest.approx(np.mean([*first, *parts], axis=0))


@pytest.mark.parametrize("name", IN_MATRIX_GAMES)
def test_the_estimate_is_the_equilibrium_of_ridge_regression(name):
    seen = np.random.default_rng(0).uniform(-1, 1, (3, 3)) + 2 * np.eye(3)
    agent = make_agent(name, matrix_game(np.zeros((3, 3)), noise=1.0, bound=5), ridge=1.0, scored="estimate")
    for cell in np.ndindex(3, 3):
        agent.observe(0, cell, [seen[cell], -seen[cell]], 1, True, False)
        agent.update()
    assert (agent.policy.marginals[0][0, 0] @ seen).min() == pytest.approx(highs_value(seen))


@pytest.mark.parametrize("name", IN_MATRIX_GAMES)
def test_by_default_all_are_scored_on_the_same_smoothing_of_the_same_fit(name):
    seen = np.random.default_rng(0).uniform(-2, 2, (3, 4))
    agent = make_agent(name, matrix_game(np.zeros((3, 4)), noise=0.5, bound=5), ridge=1.0)
    for cell in np.ndindex(3, 4):
        agent.observe(0, cell, [seen[cell], -seen[cell]], 1, True, False)
        agent.update()
    expected = smoothed(seen / 2, noise=0.5, dimension=12, samples=12)
    assert agent.policy.joint == pytest.approx(expected.joint, abs=1e-4)


@pytest.mark.parametrize("name", IN_MATRIX_GAMES)
def test_without_noise_nothing_is_smoothed(name):
    """Early estimates of Blotto are full of ties, which a logit equilibrium would mix over at any beta."""
    env = gym.make("vmg/ColonelBlotto-v0")
    assert trace(name, env, 8)[0] == pytest.approx(trace(name, env, 8, scored="estimate")[0], abs=1e-6)


@pytest.mark.parametrize("noise", [1e-12, 1e-9, 1e-7, 1e-5])
def test_a_table_full_of_ties_is_smoothed_at_any_small_noise(noise):
    rng, blotto = np.random.default_rng(0), gym.make("vmg/ColonelBlotto-v0").unwrapped.game.payoffs[0]
    for share_seen in np.linspace(0.01, 0.3, 20):
        table = blotto * (rng.random(blotto.shape) < share_seen)
        rows, columns = (own[0, 0] for own in smoothed(table, noise=noise, dimension=441, samples=20).marginals)
        assert (table @ columns).max() - (rows @ table).min() < 10 * noise + 1e-8


@pytest.mark.parametrize("name", ["psrl", "mex"])
def test_in_a_markov_game_the_plain_fit_is_scored_and_play_is_as_it_was(name):
    env = gym.make("vmg/LinearMixture-v0", states=3, actions=(2, 2), horizon=3)
    agents = [make_agent(name, env, seed=0, **settings) for settings in ({}, {"scored": "last"})]
    fitted, played = (train(env, agent, 10, seed=0) for agent in agents)
    assert np.array_equal(fitted.returns, played.returns)
    assert solvers.score(agents[0].world.fitted(), fitted.policy).exploitability < 1e-4


def test_psrl_draws_rewards_as_far_from_their_means_as_it_is_told():
    env = gym.make("vmg/DeepSea-v0", size=3)
    full, half = (make_agent("psrl", env, seed=0, reward_scale=scale).model.rewards for scale in (1, 0.5))
    assert full.any() and half == pytest.approx(full / 2)


@pytest.mark.parametrize("name", ["greedy", "psrl"])
@pytest.mark.parametrize("game_id", ["vmg/MarkovGame-v0", "vmg/LinearMixture-v0", "vmg/DeepSea-v0", "vmg/Repeated-v0"])
def test_every_tuning_entry_does_something_in_its_game(name, game_id):
    env = gym.make(game_id)
    rules = env.unwrapped.game.rules
    grid, outcomes = agent_class(name, rules).grid(rules), set()
    for entry in grid:
        agent = make_agent(name, env, seed=0, **entry)
        steps = train(env, agent, 3, seed=0, eval_every=3).until
        parts = steps, agent.model.theta, agent.model.rewards, agent.model.kernels.probabilities
        outcomes.add(b"".join(part.tobytes() for part in parts))
    assert grid[0] == {} and len(outcomes) == len(grid) > 1


@pytest.mark.parametrize("settings", [{"scored": "best"}, {"averaging": -1}])
@pytest.mark.parametrize("name", ["thompson", "psrl", "mex"])
def test_a_bad_read_out_is_named(name, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        make_agent(name, gym.make("vmg/MatchingPennies-v0"), **settings)
