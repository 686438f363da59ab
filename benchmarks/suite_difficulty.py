"""How hard the games of `vmg-gym compare --suite exploration` are, in episodes.

    python benchmarks/suite_difficulty.py

The figure is the median, over ten seeds, of the episodes after which the exploitability of vmg-plus is first at most
half of that before any play.
"""

import gymnasium as gym
import numpy as np

import vmg_gym
from vmg_gym.experiments.suites import EXPLORATION
from vmg_gym.rollout import run_episode
from vmg_gym.solvers import score

SEEDS, PATIENCE = range(10), 5000


def episodes_to_halve(seed, game, **arguments):
    env = gym.make(f"vmg/{game}-v0", game_seed=seed, **arguments)
    agent = vmg_gym.make_agent("vmg-plus", env, seed=seed)
    env.reset(seed=seed)
    at_first = score(env.unwrapped.game, agent.policy).exploitability
    for episode in range(1, PATIENCE + 1):
        run_episode(env, agent)
        agent.update()
        if score(env.unwrapped.game, agent.policy).exploitability <= at_first / 2:
            return episode
    return np.inf


if __name__ == "__main__":
    print("| Game | Episodes |\n|---|---:|")
    for label, game in EXPLORATION.games.items():
        print(f"| {label} | {np.median([episodes_to_halve(seed, **game) for seed in SEEDS]):,.0f} |", flush=True)
