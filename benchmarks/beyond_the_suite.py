"""The agents of the exploration suite, in games that played no part in choosing the constants of vmg-plus.

    python benchmarks/beyond_the_suite.py

Most are the suite's kinds of game in other shapes. Runs are stored, so an interrupted comparison goes on from there.
"""

import vmg_gym
from vmg_gym.experiments.suites import EXPLORATION, Suite

MARKOV = {
    "wide lock": ({"game": "Vault", "dials": 7, "keys": 9}, 2000),
    "crew lock": ({"game": "Heist", "locks": 7, "keys": 4, "horizon": 20}, 900),
    "tabular lock": ({"game": "Vault", "dials": 4, "keys": 4, "tabular": True}, 2400),
    "slippery Sea": ({"game": "DeepSea", "size": 12, "slip": 1 / 12}, 3000),
    "long river": ({"game": "RiverSwim", "states": 12}, 8000),
    "slippery cliff": ({"game": "CliffWalkingSlippery-v1", "discount": 0.9}, 3000),
    "tabular duel": ({"game": "MarkovGame", "states": 20, "actions": [4, 4], "successors": 3, "horizon": 5}, 2500),
    "discounted mixture": ({"game": "LinearMixture", "states": 10, "dimension": 12, "discount": 0.8}, 1500),
}
MATRIX = {
    "wide table": ({"game": "MatrixGame", "actions": [12, 30]}, 3000),
    "rich linear": ({"game": "MatrixGame", "actions": [30, 30], "dimension": 40}, 1500),
}

BEYOND = Suite(
    games={label: game for label, (game, _) in (MARKOV | MATRIX).items()},
    samples={label: steps for label, (_, steps) in (MARKOV | MATRIX).items()},
    agents={label: EXPLORATION.agents[label] for label in ("vmg-plus", *EXPLORATION.baselines)},
    baselines=EXPLORATION.baselines,
    only={"nash-vi": tuple(MARKOV), "greedy": ("tabular duel", "discounted mixture", *MATRIX)},
)

if __name__ == "__main__":
    print(vmg_gym.compare(suite=BEYOND, out="results/beyond-the-suite"))
