"""A prior for tabular transitions: the rows of one state are alike.

The likelihood alone finds nothing odd in a dead end that lets one rare move through to the prize, and so never stops
testing the dead end. Under this prior it is cheap to believe that a row leads where the state's other rows have led, and
dear to believe that a tried row leads somewhere else. The prior is weak, and serves only to choose among doubts.
"""

from copy import copy

import numpy as np

from vmg_gym.checks import Floats, Ints
from vmg_gym.models.transitions.tabular import TabularTransitions
from vmg_gym.models.world import WorldModel

BORROWED = 0.1
"""The most imagined observations that an untried row borrows from the tried rows of its state. A tried one needs fewer."""

HALF_AT = 4.0
"""It borrows half of those from a state with so many tried rows."""

KINSHIP = 20.0
"""How much more a row lends to those in which some player takes the same action."""

USUAL = 8
"""Rows lend only their state's commonest successors, so that the model stays sparse."""

TOLL = 2.0
"""Against a successor that is new to the state, a row's count weighs this much more for each other tried row."""


class PooledTransitions(TabularTransitions):
    """A snapshot of a tabular ``model``, with the prior added to its loss."""

    def __init__(self, model: TabularTransitions) -> None:
        vars(self).update(vars(model))
        offsets, successors, counts = model.counts.lists()
        rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        tries = np.bincount(rows, counts, len(offsets) - 1)
        usual, shares = self._usual_successors(rows, successors, counts / tries[rows])
        tries = tries.reshape(self.counts.shape)
        borrowed = self._borrowed(shares) / (1 + tries[..., None])
        step, state, action, place = np.nonzero(borrowed)
        self.counts = model.counts.with_imagined(
            step, state, action, usual[state, place], weights=borrowed[step, state, action, place]
        )
        others = np.maximum((tries > 0).sum(axis=(0, 2), keepdims=True) - 1, 0) / self.steps
        self._tolls = (TOLL * others * tries).ravel()

    def tolls(self) -> Floats:
        return self._tolls

    def _usual_successors(self, rows: Ints, successors: Ints, chances: Floats) -> tuple[Ints, Floats]:
        """Each state's K commonest successors (S, K), and the share (T, S, A, K) of each in each row's tries."""
        _, states, actions = shape = self.counts.shape
        pairs, pair_of = np.unique(rows // actions % states * (states + 1) + successors, return_inverse=True)
        origins, ends = np.divmod(pairs, states + 1)
        order = np.lexsort((-np.bincount(pair_of, chances), origins))
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - origins.searchsorted(origins)
        width = min(USUAL, ranks.max(initial=0) + 1)
        usual, shares = np.zeros((states, width), np.int64), np.zeros((np.prod(shape), width))
        common = ranks < width
        usual[origins[common], ranks[common]] = ends[common]
        kept = common[pair_of]
        shares[rows[kept], ranks[pair_of[kept]]] = chances[kept]
        return usual, shares.reshape(*shape, width)

    def _borrowed(self, shares: Floats) -> Floats:
        """The imagined counts (T, S, A, K) of each state's usual successors."""
        actions = self.rules.actions
        by_player = shares.reshape(*shares.shape[:2], *actions, -1)
        axes = range(2, 2 + len(actions))
        lent = np.zeros(by_player.shape) + by_player.sum(axis=(0, *axes), keepdims=True)
        mean_weight = 1.0
        for own, count in zip(axes, actions, strict=True) if len(actions) > 1 else ():
            lent += KINSHIP * by_player.sum(axis=tuple(axis for axis in axes if axis != own), keepdims=True)
            mean_weight += KINSHIP / count
        lent = lent.reshape(shares.shape) / mean_weight
        return BORROWED * lent / (lent.sum(axis=3, keepdims=True) + HALF_AT)


def pooled(world: WorldModel) -> WorldModel:
    """A snapshot of ``world`` under the prior if its transitions are tabular; otherwise ``world`` itself."""
    if type(world.transitions) is not TabularTransitions:
        return world
    snapshot = copy(world)
    snapshot.transitions = PooledTransitions(world.transitions)
    return snapshot
