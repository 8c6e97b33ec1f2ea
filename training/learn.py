"""Train a network by the pinball loss of its quantiles. `Network.growth` is the same function in NumPy."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from examples import Examples
from torch import nn

from brote.forecasting.members.pretrained.features import LEADS
from brote.forecasting.members.pretrained.network import LEARNT_LEVELS, SIDE


@dataclass(frozen=True)
class Recipe:
    """Chosen on the countries and diseases that `validation.py` leaves out."""

    width: int = 144
    depth: int = 3
    examples: int = 2_500_000  # that one network is shown
    batch: int = 512
    rate: float = 3e-3
    decay: float = 1.0
    noise: float = 0.06  # sd added to every feature


TUNING = Recipe(examples=500_000, rate=2.5e-3, decay=0.4, noise=0.12)  # of a generalist, to one disease
# How often a specialist is shown each disease's examples: the real ones, and the simulated.
DIETS = {
    "influenza": {"influenza": (1, 0.3), "rsv": (0.15, 0.05)},
    "rsv": {"rsv": (1, 0.3), "influenza": (0.3, 0.1)},
    "covid-19": {"covid-19": (0.35, 1), "": (0, 1), "influenza": (0.04, 0.04), "rsv": (0.04, 0.04)},
    "dengue": {"dengue": (1, 0.15)},
}
Layers = list[tuple[np.ndarray, np.ndarray]]


class Net(nn.Module):
    def __init__(self, inputs: int, recipe: Recipe) -> None:
        super().__init__()
        sizes = [inputs, *[recipe.width] * recipe.depth, LEADS * len(LEARNT_LEVELS)]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        self.layers[-1].weight.data *= 0.1

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        first, *hidden, last = self.layers
        values = nn.functional.silu(first(features))
        for layer in hidden:
            values = values + nn.functional.silu(layer(values))
        raw = last(values).view(len(features), LEADS, -1)
        steps, median = torch.exp((raw - 2).clamp(max=2)), raw[..., SIDE, None]
        below, above = steps[..., :SIDE].flip(-1).cumsum(-1), steps[..., SIDE + 1 :].cumsum(-1)
        return torch.cat([median - below.flip(-1), median, median + above], dim=-1)


def specialise(examples: Examples, rows: np.ndarray, start: Layers, disease: str, seed: int) -> Layers:
    """A generalist, trained on with those of the rows that are most like one disease."""
    chances, simulated = np.zeros(len(rows)), examples.country[rows] == b""
    for name, (real, made) in DIETS[disease].items():
        chances += (examples.disease[rows] == name.encode()) * np.where(simulated, made, real)
    drawn = np.random.default_rng(seed).choice(rows, TUNING.examples, p=chances / chances.sum())
    return learn(examples, drawn, TUNING, seed, start)


def learn(
    examples: Examples, rows: np.ndarray, recipe: Recipe, seed: int, start: Layers | None = None
) -> Layers:
    """The layers of one network, trained on these rows."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    random, steps = np.random.default_rng(seed), recipe.examples // recipe.batch
    net = Net(examples.features.shape[1], recipe)
    for layer, (matrix, bias) in zip(net.layers, start or (), strict=False):
        layer.weight.data, layer.bias.data = torch.tensor(matrix.T).contiguous(), torch.tensor(bias[0])
    optimiser = torch.optim.AdamW(net.parameters(), recipe.rate, weight_decay=recipe.decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.rate, total_steps=steps, pct_start=0.1)
    levels = torch.tensor(LEARNT_LEVELS, dtype=torch.float32)
    # Near leads count most, and the tails enough to be learnt.
    leads = np.arange(1, LEADS + 1)
    worth = torch.tensor(
        np.outer(leads**-0.5 * np.where(leads > 5, 0.3, 1), (levels * (1 - levels)) ** -0.2)
    ).float()
    order = np.concatenate([random.permutation(rows) for _ in range(-(-recipe.examples // len(rows)))])
    features, growth, weight = map(torch.from_numpy, (examples.features, examples.growth, examples.weight))
    for batch in torch.from_numpy(order[: steps * recipe.batch]).view(steps, -1):
        inputs, came = features[batch].float(), growth[batch]
        inputs = inputs + recipe.noise * torch.randn(inputs.shape) if recipe.noise else inputs
        errors = came.nan_to_num()[..., None] - net(inputs)
        scale = (weight[batch, None] * came.isfinite())[..., None] * worth
        loss = (errors * (scale * (levels - (errors < 0).float()))).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return [(layer.weight.detach().numpy().T, layer.bias.detach().numpy()[None]) for layer in net.layers]
