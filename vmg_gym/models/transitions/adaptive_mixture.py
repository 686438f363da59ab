"""A mixture that chooses its own pseudo-count.

Where one base kernel holds nearly all the weight, as in a lock, a single observation should settle the matter. Where
the weight is spread, such faith in a few observations only fits their noise. So two fits compete to predict the data.
"""

import numpy as np
from scipy.special import softmax

from vmg_gym.checks import Floats, Ints
from vmg_gym.games import Rules
from vmg_gym.models.transitions import mixture_kernels
from vmg_gym.models.transitions.mixture import MixtureTransitions

RIVALS = np.array([0.05, 1.0])
"""The pseudo-counts of a sparse prior and of a flat one."""


class AdaptiveMixtureTransitions(MixtureTransitions):
    """``pseudo_count`` is the geometric mean of the `RIVALS`, each weighed by how well its fit has predicted.

    Attributes:
        rival_thetas: (2, T, d) each rival's fit.
        rival_scores: (2,) the log-likelihood of every transition under each rival's fit from before it was seen.
    """

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules, rng, _blend(np.zeros(len(RIVALS))))
        self.rival_thetas = np.full((len(RIVALS), self.steps, self.dimension), 1 / self.dimension)
        self.rival_scores = np.zeros(len(RIVALS))

    def _count(self, steps: Ints, ratios: Floats) -> None:
        start = 0
        while start < len(steps):  # A large batch is taken in parts, so that its later parts are predictions too.
            part = slice(start, start + max(self.steps, int(self._counts.sum())))
            self.rival_scores += np.log((self.rival_thetas[:, steps[part]] * ratios[part]).sum(axis=2)).sum(axis=1)
            super()._count(steps[part], ratios[part])
            for pseudo_count, theta in zip(RIVALS, self.rival_thetas, strict=True):
                no_pull = np.zeros_like(theta)
                mixture_kernels.maximize(self._chances, self._counts, self._sizes, pseudo_count, no_pull, theta)
            start = part.stop
        self.pseudo_count = _blend(self.rival_scores)


def _blend(scores: Floats) -> float:
    return float(np.exp(softmax(scores) @ np.log(RIVALS)))
