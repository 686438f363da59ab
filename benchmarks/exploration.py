"""What VMG learns with its default settings, beside alpha = 0.

python benchmarks/exploration.py
"""

import gymnasium as gym
import numpy as np

import vmg_gym


def runs(make, seeds, rounds, name="vmg", eval_every=1, **settings):
    for seed in range(seeds):
        env = make(seed)
        agent = vmg_gym.make_agent(name, env, seed=seed, **settings)
        yield vmg_gym.train(env, agent, rounds, seed=seed, eval_every=eval_every)


def vault(**arguments):
    return lambda seed: gym.make("vmg/Vault-v0", game_seed=seed, **arguments)


def matrix(scale):
    def make(seed):
        payoffs = np.random.default_rng(seed).uniform(-scale, scale, (10, 10))
        return gym.make("vmg/MatrixGame-v0", payoffs=payoffs, noise=scale / 2)

    return make


def plain(game_id, **arguments):
    return lambda seed: gym.make(game_id, **arguments)


def summed_gap(result):
    return result.gap.sum()


def last(result):
    return result.final.exploitability


ROWS = [  # Game, what is measured, how, the environment of a seed, seeds, rounds, settings.
    ("Vault", "sum of Gap", summed_gap, vault(), 6, 1000, {}),
    ("Vault, 5 dials and 4 keys", "last exploitability", last, vault(dials=5, keys=4), 6, 500, {}),
    ("Vault, discount 0.9", "last exploitability", last, vault(discount=0.9), 6, 300, {}),
    ("Vault, tabular model", "last exploitability", last, vault(), 6, 1000, {"model": "tabular"}),
    ("10x10 table", "gap summed over queries", lambda result: result.regret[-1], matrix(1), 8, 5000, {}),
    ("The same, times 100", "that sum over 100", lambda result: result.regret[-1] / 100, matrix(100), 8, 5000, {}),
    ("Soccer, `a_first=0.9`", "last exploitability", last, plain("vmg/Soccer-v0", a_first=0.9), 6, 200, {}),
    ("RiverSwim, `vmg-mdp`", "last exploitability", last, plain("vmg/RiverSwim-v0"), 6, 200, {"name": "vmg-mdp"}),
]

if __name__ == "__main__":
    print("| Game | Rounds | Seeds | Measure | VMG, mean | VMG, worst seed | alpha = 0, mean |\n" + "|---" * 7 + "|")
    for game, what, measure, make, seeds, rounds, settings in ROWS:
        ours, greedy = ([measure(run) for run in runs(make, seeds, rounds, alpha=a, **settings)] for a in ("auto", 0))
        figures = (f"{round(figure, 4) + 0.0:.4g}" for figure in (np.mean(ours), max(ours), np.mean(greedy)))
        print(f"| {game} | {rounds:,} | {seeds} | {what} | {' | '.join(figures)} |", flush=True)

    theory = [run.regret[-1] for run in runs(matrix(1), 8, 5000, alpha="theory")]
    print(f"\nThe 10x10 table with the theorem's alpha: mean {np.mean(theory):.4g}, worst seed {max(theory):.4g}")

    best = vmg_gym.solve(gym.make("FrozenLake-v1")).values[0]
    print(f"\nFrozenLake-v1, whose best success rate is {best:.3f}:")
    for result in runs(plain("FrozenLake-v1"), 6, 2000, "vmg-mdp"):
        good = result.exploitability < 0.05 * best
        settled = next(iter(np.flatnonzero(np.convolve(good, np.ones(50), "valid") >= 45)), None)
        print(
            f"within 5% first after {good.argmax()} episodes, and in 45 of 50 from {settled}; "
            f"in {good[-500:].mean():.1%} of the last 500; last policy {result.final.values[0]:.3f}",
            flush=True,
        )
