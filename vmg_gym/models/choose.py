"""From the ``model=`` setting to a model."""

import math
import sys
from importlib import import_module
from typing import Any

import numpy as np

from vmg_gym import checks
from vmg_gym.games import Rules
from vmg_gym.models.payoffs.base import PayoffModel, Table
from vmg_gym.models.payoffs.linear import BallPayoffs, LinearPayoffs, TabularPayoffs
from vmg_gym.models.transitions.adaptive_mixture import AdaptiveMixtureTransitions
from vmg_gym.models.transitions.base import TransitionModel
from vmg_gym.models.transitions.mixture import MixtureTransitions
from vmg_gym.models.transitions.module_choice import NeuralMixture
from vmg_gym.models.transitions.tabular import TabularTransitions

NAMES = ("linear", "tabular", "neural", "neural-mixture")


def payoff_model(model: Any, table: Table, ridge: float | None = None, radius: float | None = None) -> PayoffModel:
    """``model`` is a name, None for the default, a torch module, or something that builds a model from the table."""
    model = _resolved(model, table.features is not None)
    if isinstance(model, NeuralMixture):
        raise ValueError('model "neural-mixture" needs a Markov game; a matrix game fits "neural"')
    if model not in ("linear", "tabular"):
        if ridge is not None or radius is not None:
            raise ValueError('ridge and radius apply only to the models "linear" and "tabular"')
        if _is_neural(model):
            return _neural("payoffs.neural").NeuralPayoffs(table, None if model == "neural" else model)
        return _built(model, PayoffModel, table)
    features = table.features if model == "linear" else None  # Without features, linear means one-hot ones.
    if radius is not None:
        if features is None:
            size = math.prod(table.shape)
            checks.table_size("radius with one-hot features", size, size)
            features = np.eye(size).reshape(*table.shape, size)
        return BallPayoffs(table, features, radius)
    return TabularPayoffs(table, ridge) if features is None else LinearPayoffs(table, features, ridge)


def transition_model(
    model: Any, rules: Rules, rng: np.random.Generator, pseudo_count: float, *, adaptive: bool = False
) -> TransitionModel:
    """As `payoff_model`; a custom model is built from the rules and a random generator."""
    model = _resolved(model, rules.kernels is not None)
    if model == "linear":
        return (AdaptiveMixtureTransitions if adaptive else MixtureTransitions)(rules, rng, pseudo_count)
    if model == "tabular":
        return TabularTransitions(rules, rng)
    if isinstance(model, NeuralMixture):
        return _neural("transitions.neural_mixture").NeuralMixtureTransitions(rules, rng, model.module)
    if _is_neural(model):
        return _neural("transitions.neural").NeuralTransitions(rules, rng, None if model == "neural" else model)
    return _built(model, TransitionModel, rules, rng)


def _resolved(model: Any, has_structure: bool) -> Any:
    if model is None:
        return "linear" if has_structure else "tabular"
    if isinstance(model, str):
        if model == "neural-mixture":
            return NeuralMixture()
        return checks.imported("model", model) if ":" in model else checks.choice("model", model, NAMES)
    return model


def _is_neural(model: Any) -> bool:
    return model == "neural" or ("torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module))


def _neural(module: str) -> Any:
    checks.require("torch", "neural")
    return import_module(f"vmg_gym.models.{module}")


def _built(model: Any, kind: type, *arguments: Any) -> Any:
    fits = callable(model) and (not isinstance(model, type) or issubclass(model, kind))
    built = model(*arguments) if fits else None
    if not isinstance(built, kind):
        raise ValueError(
            f"model must be one of {', '.join(NAMES)}, a torch.nn.Module, or for this game a subclass of "
            f"vmg_gym.models.{kind.__name__}, not {model!r:.60}"
        )
    return built
