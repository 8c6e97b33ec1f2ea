"""Simulated surveillance: epidemics in linked regions, and what a ministry's file would show of them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from corpus import Source
from scipy.signal import lfilter

from brote.calendars import for_country
from brote.forecasting.members.pretrained.context import SOUTHERN

REGIONS, YEARS, WARM_UP = 24, 5, 2
# By kind of epidemic: the diseases that it stands for, some countries, the day of the north's year on which
# contact is highest and its sd, then the range of each value. Durations are days; `wander` is the sd of the
# log contact rate, and `escape` the most immunity that a new variant evades.
TEMPERATE, TROPICAL = ("US", "ES", "FR", "JP", "CL", "AU"), ("HN", "IN", "CR", "PY", "CO")
KINDS = {
    "winter": (("influenza", "rsv"), TEMPERATE, (345, 25), {
        "interval": (3, 8), "r0": (1.1, 1.8), "season": (0.08, 0.3), "immunity": (300, 1800),
        "wander": (0.02, 0.1), "escape": (0.05, 0.5), "caution": (1, 200),
    }),
    "waves": (("covid-19",), TEMPERATE + TROPICAL, (340, 90), {
        "interval": (3, 7), "r0": (1.1, 2.2), "season": (0.005, 0.12), "immunity": (120, 600),
        "wander": (0.02, 0.2), "escape": (0.1, 1.5), "caution": (5, 300),
    }),
    "vector": (("dengue",), TROPICAL, (200, 35), {
        "interval": (14, 24), "r0": (1.1, 2.5), "season": (0.15, 0.8), "immunity": (700, 4000),
        "wander": (0.1, 0.45), "escape": (0.05, 0.4), "caution": (5, 300),
    }),
    "outbreaks": (("measles",), TEMPERATE + TROPICAL, (60, 60), {
        "interval": (8, 20), "r0": (0.6, 1.1), "season": (0.01, 0.3), "immunity": (2000, 9000),
        "wander": (0.2, 0.5), "escape": (0.01, 0.1), "caution": (500, 30_000),
    }),
    "swings": (("covid-19", None), TEMPERATE + TROPICAL, (0, 0), {}),
}  # fmt: skip
SHARES = {"winter": 0.27, "waves": 0.18, "vector": 0.17, "outbreaks": 0.08, "swings": 0.3}


def simulations(count: int, share: float, random: np.random.Generator) -> Iterator[Source]:
    """About so many simulated countries, which together make this share of the training examples."""
    for kind, (diseases, countries, (peak, sd), ranges) in KINDS.items():
        places = random.choice(countries, round(count * SHARES[kind]))
        peaks = random.normal(peak, sd, len(places)) + 182 * np.isin(places, list(SOUTHERN))
        made = (
            _epidemics(peaks, ranges, kind == "outbreaks", random) if ranges else _swings(len(places), random)
        )
        for number, (country, infections) in enumerate(zip(places.tolist(), made, strict=True)):
            dates = pd.date_range(f"{random.integers(2002, 2015)}-01-01", periods=len(infections))
            size = (
                _between(random, 0.3, 1)
                if kind == "outbreaks"
                else _between(random, 0.7, 3000) / infections.mean()
            )
            table, leader = _reported(infections * size, dates, 3, country, random), None
            if kind in ("waves", "swings") and number % 3 == 0:
                late = infections * size * _between(random, 0.005, 0.2)
                table, leader = _reported(late, dates, random.uniform(6, 20), country, random), table
            daily = kind != "vector" and random.random() < (0.15 if kind == "winter" else 0.45)
            if not daily:
                table, leader = (
                    one if one is None else one.resample("W-SAT").sum()[1:-1] for one in (table, leader)
                )
            disease, step = diseases[number % len(diseases)], "day" if daily else "week"
            yield Source(
                f"{kind}-{number}", disease, country, table, step, share / count, leader, simulated=True
            )


def _between(
    random: np.random.Generator, low: float, high: float, size: tuple[int, ...] | None = None
) -> np.ndarray:
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def _wandering(random: np.random.Generator, shape: tuple[int, ...], days: float) -> np.ndarray:
    """Noise with sd 1 along the first axis, which forgets in so many days."""
    kept = np.exp(-1 / days)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(shape, np.float32), axis=0)


def _shared_and_own(random: np.random.Generator, days: int, count: int, memory: float) -> np.ndarray:
    """Such noise by day, country and region, of which each country's regions share some."""
    together = random.uniform(0.1, 0.95, (count, 1))
    noise = np.sqrt(together) * _wandering(random, (days, count, 1), memory)
    return noise + np.sqrt(1 - together) * _wandering(random, (days, count, REGIONS), memory)


def _epidemics(peaks: np.ndarray, ranges: dict, by_chance: bool, random: np.random.Generator) -> np.ndarray:
    """Infections by country, day and region, from a seasonal SEIRS model with new variants and caution."""
    days, count = 365 * (YEARS + WARM_UP), len(peaks)
    shape, value = (
        (count, REGIONS),
        {name: _between(random, *span, (count, 1)) for name, span in ranges.items()},
    )
    people = 1e6 * random.lognormal(0, 0.9, shape)
    phase = peaks[:, None] + _between(random, 3, 30, (count, 1)) * random.standard_normal(shape)
    season = value["season"] * np.cos(2 * np.pi * (np.arange(days)[:, None, None] - phase) / 365)
    contact = value["r0"] * np.exp(season + value["wander"] * _shared_and_own(random, days, count, 50))
    escape = (random.random((days, count, 1)) < 1 / 300) * random.random((days, count, 1)) * value["escape"]
    escape = lfilter([1 / 25], [1, -24 / 25], escape, axis=0)
    imports = _between(random, *((0.005, 0.1) if by_chance else (0.2, 50)), (count, 1))
    travel, stage = _between(random, 0.001, 0.03, (count, 1)), 2 / value["interval"]
    susceptible = np.minimum(1 / value["r0"], 1) * np.ones(shape)
    exposed, infectious, alarm = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    infections = np.empty((days, *shape), np.float32)
    for day in range(days):
        mixed = (1 - travel) * infectious + travel * infectious.mean(axis=1, keepdims=True)
        force = contact[day] * stage * mixed / (1 + value["caution"] * alarm) + imports / 1e6
        new = susceptible * -np.expm1(-force)
        if by_chance:
            new = random.poisson(random.gamma(new * people / 2 + 1e-9, 2)) / people
        susceptible = np.maximum(susceptible - new, 0) + (1 - susceptible) * (
            1 / value["immunity"] + escape[day]
        )
        exposed, infectious = exposed + new - stage * exposed, infectious + stage * (exposed - infectious)
        alarm += (new - alarm) / 20
        infections[day] = new * people
    return np.moveaxis(infections[365 * WARM_UP :], 1, 0)


def _swings(count: int, random: np.random.Generator) -> np.ndarray:
    """Infections with no model behind them: growth that lasts for weeks, jumps, and is pulled back."""
    days, shape = 365 * (YEARS + 1), (count, REGIONS)
    memory, cycle = _between(random, 14, 70, (count, 1)), _between(random, 130, 450, (count, 1))
    pace = _between(random, 0.012, 0.085, (count, 1))  # the sd of daily growth
    jumps = (random.random((days, count, 1)) < 1 / 200) * random.normal(1.2, 1.5, (days, count, 1))
    pushes = _shared_and_own(random, days, count, 4) * 0.4 / np.sqrt(memory) + lfilter(
        [0.07], [1, -0.93], jumps, axis=0
    )
    pull = (2 * np.pi / cycle) ** 2 * np.exp(0.7 * _wandering(random, (days, count, 1), 60))
    level, growth, usual, logs = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.empty((days, *shape))
    for day in range(days):
        excess = level - usual
        # A high wave turns more sharply than a trough.
        growth += pace * pushes[day] - growth / memory - pull[day] * excess * (1 + 0.6 * np.tanh(excess))
        level, usual = level + growth, usual + excess / 500
        logs[day] = level
    # Half are new diseases, which rise from nothing.
    logs[365:] += np.minimum((np.arange(days - 365)[:, None, None] - 90) * 2 * pace, 0) * (
        random.random((count, 1)) < 0.5
    )
    return np.moveaxis(np.exp(logs[365:].clip(-12, 9) + random.normal(0, 0.9, shape)), 1, 0)


def _reported(
    rate: np.ndarray, dates: pd.DatetimeIndex, delay: float, country: str, random: np.random.Generator
) -> pd.DataFrame:
    """Daily counts after a delay, with drifting ascertainment, weekends, days off and backlogs."""
    for _ in range(2):
        rate = lfilter([1 / (1 + delay / 2)], [1, -1 + 1 / (1 + delay / 2)], rate, axis=0)
    rate = rate + rate.mean(axis=0) * _between(random, 0.001, 0.3) * (random.random() < 0.5)
    rate *= np.exp(_between(random, 0.01, 0.25) * _wandering(random, rate.shape, 120))
    rate *= np.exp(_between(random, 0.01, 0.25) * _wandering(random, rate.shape, 2))
    off = pd.DatetimeIndex(
        [day.date for day in for_country(country).days_off(dates[0].date(), dates[-1].date())]
    )
    rate *= np.where((dates.day_of_week >= 5) | dates.isin(off), min(random.uniform(0.3, 1.3), 1), 1)[:, None]
    counts = random.poisson(rate).astype(np.float32)
    for day, region in np.argwhere(random.random(counts.shape) < _between(random, 1e-5, 1e-3)):
        held = counts[day : day + random.integers(3, 14), region]
        held[:-1], held[-1] = 0, held.sum()
    return pd.DataFrame(counts, dates)
