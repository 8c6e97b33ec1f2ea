"""Training examples: each source seen many times, as a smaller place, a shorter file, a milder disease."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from corpus import Source
from numpy.lib.stride_tricks import sliding_window_view

from brote.forecasting.members.pretrained.features import LEADS, Window, features, window_length
from brote.forecasting.periods import MONTH

ROWS = 600  # that one variation of a source gives


@dataclass(frozen=True, eq=False)
class Examples:
    features: np.ndarray
    growth: np.ndarray  # in logs, by example and lead; NaN where unknown
    weight: np.ndarray
    disease: np.ndarray  # the source's, whether or not the features show it
    country: np.ndarray  # empty for a simulation
    end: np.ndarray  # the origin


def draw_examples(sources: Sequence[Source], count: int, random: np.random.Generator) -> Examples:
    """About so many examples, from each source by its share."""
    shares, parts = np.array([source.share for source in sources]), []
    for source, wanted in zip(sources, count * shares / shares.sum(), strict=True):
        labels = (source.disease or "", "S10"), ("" if source.simulated else source.country, "S2")
        while wanted > 0:
            inputs, *rest, ends = _examples(source, min(int(wanted) + 12, ROWS), random)
            named = (np.full(len(ends), *label) for label in labels)
            parts.append((inputs.astype(np.float16), *rest, *named, ends))
            wanted -= max(len(ends), 10)
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _examples(source: Source, rows: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    tables = _varied(source, random)
    period, last_days = source.period, [None] * len(tables)
    if source.step == "day":
        offset = random.integers(7)
        if random.random() < 0.6:
            last_days = [table.rolling(3).sum()[offset::7].to_numpy().T for table in tables]
        tables = [table.rolling(7).sum()[offset::7] for table in tables]
    elif source.step == "week" and len(tables[0]) > 200 and random.random() < 0.06:
        period = MONTH
        tables = [
            table.resample("D").bfill(limit=6).resample("ME").mean() * MONTH.days / 7 for table in tables
        ]
    elif source.step == "month":
        tables = [table.div(table.index.day / MONTH.days, axis=0) for table in tables]
    counts, length = tables[0].to_numpy().T, window_length(period)
    usable = np.flatnonzero((np.isfinite(counts[:, :-1]) & np.isfinite(counts[:, 1:])).any(axis=0))
    if not len(usable):
        return _examples(source, rows, random)
    at = random.choice(usable, min(-(-rows // len(counts)), len(usable), 150), replace=False)
    ends = tables[0].index.to_numpy().astype("datetime64[D]")[at]

    # Half the files hold little past, and in some the newest counts are still to be revised.
    history = np.where(
        random.random(len(at)) < 0.5, length, np.exp(random.uniform(0, 1, len(at)) ** 0.5 * np.log(length))
    )
    absent = np.arange(length)[::-1] >= history[:, None, None]
    revision = np.exp(
        random.normal(-0.02, 0.08, (len(at), len(counts), 1)) * [0.4, 1] * (random.random() < 0.15)
    )
    windows = []
    for table, days in zip(tables, last_days, strict=True):
        values = np.where(absent, np.nan, _windows(table.to_numpy().T, at, length))
        values[..., -2:] *= revision
        recent = None if days is None else _windows(days, at, 2)
        windows.append(Window(values, ends, period, np.ones(len(counts), bool), last_days=recent))
    window = replace(
        windows[0],
        disease=source.disease if random.random() < 0.7 else None,
        country=source.country if random.random() < 0.75 else None,
        dated=random.random() < 0.9,
        leader=windows[1] if len(windows) > 1 and random.random() < 0.8 else None,
    )
    inputs, base = features(window)
    growth = np.log1p(_windows(counts, at + LEADS, LEADS, LEADS)) - base[..., None]
    kept = np.isfinite(window.counts[..., -1]) & np.isfinite(growth[..., 0])
    kept &= (np.nansum(window.counts[..., -8:], axis=-1) > 0) | (random.random(kept.shape) < 0.3)
    origins = np.broadcast_to(ends[:, None], kept.shape)
    return inputs[kept], growth[kept].astype(np.float32), _weights(window, base)[kept], origins[kept]


def _windows(values: np.ndarray, at: np.ndarray, length: int, beyond: int = 0) -> np.ndarray:
    padded = np.pad(values.astype(np.float32), ((0, 0), (length - 1, beyond)), constant_values=np.nan)
    return np.moveaxis(sliding_window_view(padded, length, axis=1)[:, at], 1, 0)


def _weights(window: Window, base: np.ndarray) -> np.ndarray:
    """More for a smooth series, whose errors are small, and for a high season, where errors count most.

    They depend on the past alone, so the best quantiles are still the true ones.
    """
    year = window.counts[..., -round(window.period.per_year) :]
    steps = np.abs(np.diff(np.log1p(year[..., -12:])))
    rough = (np.nansum(steps, axis=-1) + 0.5) / (np.isfinite(steps).sum(axis=-1) + 1)
    mean = np.nansum(year, axis=-1) / np.isfinite(year).sum(axis=-1).clip(1)
    return ((0.5 + np.sqrt(np.expm1(base) / (mean + 1)).clip(max=2.5)) / (0.25 + rough)).astype(np.float32)


def _blended(values: np.ndarray, year: float, random: np.random.Generator) -> np.ndarray:
    """New seasons: each year added to another, as if two strains went round."""
    years = int(len(values) / year)
    shift = round(year * random.integers(1, years))
    other = values[(np.arange(len(values)) + shift) % round(year * years)]
    share = random.uniform(0.2, 1)
    whole = np.nanmax(values, initial=0) > 0 and not np.nansum(values % 1)
    return values + (
        random.binomial(np.nan_to_num(other).astype(np.int64), share) + 0 * other if whole else share * other
    )


def _varied(source: Source, random: np.random.Generator) -> list[pd.DataFrame]:
    """Some regions of a source and its leader: perhaps merged, with other heights and fewer counts."""
    tables = [source.table] if source.leader is None else [source.table, source.leader]
    number = source.table.shape[1]
    chosen = random.permutation(number)[
        : random.choice([1, 2, 4, 8, 16, 40], p=[0.2, 0.05, 0.05, 0.1, 0.25, 0.35])
    ]
    if number > 3 and random.random() < 0.15:
        groups = np.array_split(random.permutation(number)[:40], random.integers(1, min(number // 2, 10) + 1))
        whole = source.table.count() >= 0.9 * source.table.count().max()
        groups = [group[whole.to_numpy()[group]] for group in groups]
        groups = [group for group in groups if len(group)] or [chosen[:1]]
        arrays = [
            np.column_stack([table.to_numpy()[:, group].sum(axis=1) for group in groups]) for table in tables
        ]
    else:
        arrays = [table.to_numpy()[:, chosen] for table in tables]
    power, real = 1.0, not source.simulated
    if (
        real
        and source.step != "day"
        and len(source.table) > 5 * source.period.per_year
        and random.random() < 0.4
    ):
        arrays = [_blended(arrays[0], source.period.per_year, random)]
    if source.rates:
        power = random.uniform(0.8, 2.1)
    elif real and random.random() < 0.3:
        power = random.uniform(0.45, 1.25)
    if power != 1:
        sizes = np.exp(random.uniform(np.log(5), np.log(1000)) + random.normal(0, 0.9, arrays[0].shape[1]))
        sizes /= 7 if source.step == "day" else 1
        arrays = [(one + 0.3 * (not source.rates)) ** power for one in arrays]
        scale = sizes / np.maximum(
            np.nan_to_num(arrays[0]).sum(axis=0) / np.isfinite(arrays[0]).sum(axis=0).clip(1), 1e-6
        )
        if not source.rates:  # more counts than there were would have too little noise
            scale = np.minimum(scale, np.nan_to_num(arrays[0]).mean(axis=0).clip(1) ** (1 / power - 1))
        arrays = [random.poisson(np.nan_to_num(one) * scale) + 0 * one for one in arrays]
    elif real and random.random() < 0.45:
        kept = np.exp(random.uniform(np.log(min(3 / (np.nanmean(source.table) + 1), 0.5)), 0))
        arrays = [
            random.binomial(np.nan_to_num(one).round().astype(np.int64), kept) + 0 * one for one in arrays
        ]
    return [pd.DataFrame(one, source.table.index) for one in arrays]
