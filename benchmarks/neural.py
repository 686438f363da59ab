"""The neural models against the linear and tabular ones, and against themselves at alpha = 0.

A matrix game here is 8 x 8 with random features, and pays a sum of three random sine waves of them, plus noise. Run k
uses game k and seed k. The gap is the exploitability over the last tenth of the rounds, with its standard error.

    python benchmarks/neural.py [--runs 10] [--matrix-rounds 300] [--markov-runs 10] [--markov-rounds 100]
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import click
import gymnasium as gym
import numpy as np
import torch

import vmg_gym


def waves(seed: int, dimension: int) -> gym.Env:
    """A zero-sum game whose payoffs are not linear in its features."""
    rng = np.random.default_rng(seed)
    features = rng.uniform(-1, 1, (8, 8, dimension))
    payoffs = np.sin(features @ rng.normal(0, 2, (dimension, 3)) + rng.uniform(0, 2 * np.pi, 3)).sum(axis=-1) / 2
    return gym.make("vmg/MatrixGame-v0", payoffs=payoffs, features=features, noise=0.2)


def compare(title: str, make: Callable[[int], gym.Env], rival: str, runs: int, rounds: int) -> None:
    """Print a row for the rival model, the neural one, and the neural one without the incentive."""
    methods: dict[str, dict[str, Any]] = {
        rival: {"model": rival},
        "neural": {"model": "neural"},
        "neural, alpha = 0": {"model": "neural", "alpha": 0.0},
    }
    for method, settings in methods.items():
        gaps, seconds = [], []
        for seed in range(runs):
            env = make(seed)
            result = vmg_gym.train(env, vmg_gym.make_agent("vmg", env, seed, **settings), rounds, seed, progress=False)
            gaps.append(result.exploitability[-rounds // 10 :].mean())
            seconds.append(result.seconds / rounds)
        gap = f"{np.mean(gaps):.3f} ± {np.std(gaps, ddof=1) / runs**0.5:.3f}"
        click.echo(f"| {title} | {method} | {gap} | {1e3 * np.median(seconds):.1f} |")


@click.command(help=__doc__)
@click.option("--runs", type=click.IntRange(2), default=10)
@click.option("--matrix-rounds", type=click.IntRange(10), default=300)
@click.option("--markov-runs", type=click.IntRange(2), default=10)
@click.option("--markov-rounds", type=click.IntRange(10), default=100)
def main(runs: int, matrix_rounds: int, markov_runs: int, markov_rounds: int) -> None:
    torch.set_num_threads(1)
    click.echo("| Game | Model | Last gap | CPU ms a round |\n|---|---|---|---|")
    for dimension in (2, 4):
        compare(f"Waves of {dimension} features", partial(waves, dimension=dimension), "linear", runs, matrix_rounds)
    games = {
        "Vault, 2 dials, 2 keys": lambda seed: gym.make("vmg/Vault-v0", dials=2, keys=2, game_seed=seed),
        "RiverSwim": lambda seed: gym.make("vmg/RiverSwim-v0"),
    }
    for title, make in games.items():
        compare(title, make, "tabular", markov_runs, markov_rounds)


if __name__ == "__main__":
    main()
