"""vmg-plus learns hard games with no setting, and stands by the plain fit."""

import gymnasium as gym
import numpy as np
import pytest

import vmg_gym
from vmg_gym.agents.smoothing import smoothed
from vmg_gym.games import markov_game
from vmg_gym.games.matrix import matrix_game
from vmg_gym.rollout import run_episode
from vmg_gym.solvers import score, zero_sum


def trained(game_id, rounds, seed=0, settings=None, **arguments):
    env = gym.make(f"vmg/{game_id}-v0", game_seed=seed, **arguments)
    agent = vmg_gym.make_agent("vmg-plus", env, seed=seed, **(settings or {}))
    return agent, vmg_gym.train(env, agent, rounds, seed=seed, eval_every=max(rounds // 15, 1))


@pytest.mark.parametrize(
    ("game_id", "arguments", "settings", "rounds"),
    [
        ("Vault", {"dials": 8, "keys": 5}, {}, 120),
        ("Vault", {"dials": 2, "keys": 6, "discount": 0.9}, {}, 60),
        ("Vault", {"dials": 2, "keys": 2, "tabular": True}, {}, 150),
        ("Vault", {"dials": 2, "keys": 2}, {"learn_rewards": True, "beta": 0.01}, 150),
        ("Heist", {}, {"concept": "nash"}, 45),
        ("DeepSea", {"size": 12}, {}, 45),
        ("DeepSea", {"size": 6, "slip": 0.1}, {}, 150),
    ],
)
def test_games_that_need_exploring(game_id, arguments, settings, rounds):
    curve = trained(game_id, rounds, settings=settings, **arguments)[1].exploitability
    assert np.median(curve[-3:]) < 0.3 * curve[0]


def test_a_tabular_lock_is_opened_before_all_its_rows_could_be_tried():
    """Of the joint actions at the four dials, 120 end the attempt. A right key that slips at first delays a run."""
    runs = [trained("Vault", 75, seed, dials=4, keys=5, tabular=True)[1] for seed in range(8)]
    assert sum(run.final.exploitability < 0.6 * run.exploitability[0] for run in runs) >= 3


@pytest.mark.parametrize("states", [2, 300])
def test_one_episode_tries_each_action_of_a_state_that_it_stays_in(states):
    """A plan that lasted the whole episode would repeat one action. The larger game is worked on by region."""
    stay = np.broadcast_to(np.eye(states)[:, None], (states, 6, states))
    rewards = np.broadcast_to(np.linspace(-1, -0.5, 6), (1, states, 6))
    game = markov_game(stay, rewards, np.arange(states) == states - 1, horizon=8, hidden_rewards=True)
    env = gym.make("vmg/MarkovGame-v0", game=game)
    agent = vmg_gym.make_agent("vmg-plus", env, seed=0)
    before = agent.policy.joint.copy()
    run_episode(env, agent, seed=0)
    assert agent.world.rewards.counts[0, -1].all()
    assert np.allclose(agent.policy.joint, before)


def test_a_lake_of_64_squares_is_crossed_within_80_episodes():
    env = gym.make("FrozenLake8x8-v1", is_slippery=False, max_episode_steps=30)
    result = vmg_gym.train(env, vmg_gym.make_agent("vmg-plus", env, seed=0), 80, seed=0, eval_every=80)
    assert result.final.values[0] > 0.9


@pytest.mark.parametrize("name", ["vmg-plus", "vmg", "psrl"])
def test_a_prize_for_the_step_that_reaches_the_horizon_is_learned(name):
    """The one step of an episode leads to one of three ends. Only the last action reaches the end that pays."""
    moves = np.zeros((4, 3, 4))
    moves[0, range(3), range(1, 4)] = moves[range(1, 4), :, range(1, 4)] = 1
    game = markov_game(moves, np.zeros((1, 4, 3)), [1, 0, 0, 0], horizon=1, end_rewards=[[0, 0, 0, 1]])
    env = gym.make("vmg/MarkovGame-v0", game=game)
    result = vmg_gym.train(env, vmg_gym.make_agent(name, env, seed=0), 60, seed=0, eval_every=60)
    assert result.final.values[0] == pytest.approx(1)


@pytest.mark.parametrize("model", ["linear", "tabular", "neural"])
@pytest.mark.parametrize("timing", [{"horizon": 3}, {"discount": 0.6}])
def test_the_policy_is_the_plain_fits_equilibrium_and_never_the_experiment(model, timing):
    if model == "neural":
        pytest.importorskip("torch")
    agent, result = trained("LinearMixture", 6, settings={"model": model}, states=3, actions=(2, 2), **timing)
    plain = agent.world.game(agent.world._plain, None)
    assert score(plain, result.policy).exploitability < 1e-5
    assert not np.allclose(agent.behaviours[0].joint, result.policy.joint)


def test_an_experiment_has_the_guard_stand_aside():
    """With the first dial's key known, the equilibrium guards it. The doubt lies behind that dial."""
    env = gym.make("vmg/Vault-v0", dials=2, keys=3, horizon=12)
    game, agent = env.unwrapped.game, vmg_gym.make_agent("vmg-plus", env, seed=0)
    key = int(game.theta[0].argmax())
    for _ in range(20):
        agent.observe(0, [key, 3], [0, 1], game.states + 1, False, True)
    agent.update()
    assert agent.policy.joint[0, 0, key, key] == pytest.approx(1)
    assert agent.behaviours[0].joint[0, 0, key].sum() == pytest.approx(1)
    assert agent.behaviours[0].joint[0, 0, key, key] == 0


def test_with_features_the_query_is_the_entry_that_tells_most():
    """Arms 0 and 1 compete. Arm 2 is far worse, but shows their difference ten times as clearly."""
    game = matrix_game(features=[[1, 0], [1, 0.1], [0, 1]], weights=[1, -0.1], noise=0.3)
    env = gym.make("vmg/MatrixGame-v0", game=game)
    agent, arms = vmg_gym.make_agent("vmg-plus", env, seed=0), []
    for seed in range(200):
        vmg_gym.train(env, agent, 1, seed=seed)
        arms.append(agent.act(0).item())
    assert arms.count(2) > 50
    assert agent.policy.joint[0, 0, 2] == 0


@pytest.mark.parametrize(
    ("arguments", "settings"),
    [
        ({"actions": (6, 6), "noise": 0.2}, {}),
        ({"actions": (4, 6), "noise": 0.0}, {}),
        ({"actions": (4, 4), "dimension": 3, "noise": 0.2}, {"beta": 0.05}),
        ({"dimension": 5}, {"radius": 3.0}),
        ({"actions": (8,), "noise": 0.2}, {}),
        ({"actions": (3, 4), "zero_sum": False, "noise": 0.2}, {"concept": "nash"}),
        ({"actions": (2, 3, 2), "noise": 0.2}, {}),
    ],
)
def test_each_kind_of_matrix_game(arguments, settings):
    runs = [trained("MatrixGame", 300, seed, settings, **arguments)[1] for seed in range(3)]
    assert sum(run.final.exploitability for run in runs) < 0.5 * sum(run.exploitability[0] for run in runs)


def test_smoothing_is_less_exploitable_than_the_exact_equilibrium_of_a_noisy_table():
    rng, gaps = np.random.default_rng(0), []
    for A in rng.uniform(-1, 1, (20, 15, 15)):
        seen = A + rng.normal(0, 0.25, A.shape)
        hedged = [own[0, 0] for own in smoothed(seen, noise=0.5, dimension=225, samples=900).marginals]
        gaps.append([(A @ column).max() - (row @ A).min() for row, column in (hedged, zero_sum(seen)[:2])])
    hedged, exact = np.mean(gaps, axis=0)
    assert hedged < 0.92 * exact


def test_there_is_no_alpha_to_set():
    with pytest.raises(ValueError, match="alpha"):
        vmg_gym.make_agent("vmg-plus", gym.make("vmg/Vault-v0"), alpha=1.0)
