"""A fit's draws, summarised as the tables of a run."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd

from brote.analysis import reproduction_numbers
from brote.analysis.by_group import affordable
from brote.analysis.reproduction import number_names
from brote.errors import InputError
from brote.inference import Fit
from brote.inference.reporting import holiday_factor, holiday_key, special_days
from brote.model import Model
from brote.model.groups import flat, plain, size_of
from brote.model.selection import bare, group_names, named
from brote.model.values import constant_values

PREDICTIVE_DRAWS = 500
R_DRAWS, R_DAYS = 80, 150  # R takes an eigenvalue for each draw and day, so it is found on a grid
FEWEST_R_DAYS = 12  # where a model with many groups can afford no more
MOST_DERIVED, MOST_CURVES = 100, 12  # groups of a derived value, and of a curve, that the tables list apart
# A key date's effect on transmission is the contact rate in the week from it, over that in the two before.
AFTER, BEFORE = 7, 14
EFFECTS = [f"{kind}{end}" for kind in ("transmission", "reporting") for end in ("", "_low", "_high")]


def without_fit(counts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A run's tables where no model was fitted: the counts that were used, and no rows in the others."""
    columns = {name: counts[name].array for name in ("region", "series", "date", "days")}
    unknown = dict.fromkeys(("expected", "low", "high"), np.full(len(counts), np.nan))
    fitted = pd.DataFrame(columns | {"observed": counts["count"].to_numpy()} | unknown)
    return {"fitted": fitted} | {name: table.copy() for name, table in _empty_tables().items()}


@cache
def _empty_tables() -> dict[str, pd.DataFrame]:
    name, date, number = np.zeros(0, str), np.zeros(0, "datetime64[ns]"), np.zeros(0)
    summary = dict.fromkeys(("median", "low", "high"), number)
    return {
        "parameters": pd.DataFrame({"name": name} | summary),
        "curves": pd.DataFrame({"name": name, "date": date} | summary),
        "key_dates": pd.DataFrame({"date": date, "name": name} | dict.fromkeys(EFFECTS, number)),
        "quality": pd.DataFrame({"series": name, "wape": number, "coverage_95": number}),
    }


def interval(draws: np.ndarray) -> np.ndarray:
    """The median, and the ends of the 95% interval, over the first axis. Unsolved draws are left out."""
    ordered = np.sort(draws.T, axis=-1)  # NaN sorts last
    place = np.multiply.outer(np.maximum(np.isfinite(ordered).sum(axis=-1) - 1, 0), [0.5, 0.025, 0.975])
    below, above = (np.take_along_axis(ordered, side(place).astype(int), -1) for side in (np.floor, np.ceil))
    return (below + (above - below) * (place % 1)).T


def _figures(values: np.ndarray) -> np.ndarray:
    """To six significant figures, which is more than the draws support and keeps files small."""
    with np.errstate(all="ignore"):
        power = 10.0 ** np.clip(5 - np.floor(np.log10(np.abs(values))), 0, 20)
    return np.round(values * power) / power


def _summary(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(("median", "low", "high"), _figures(interval(draws)), strict=True))


def _dates(fit: Fit, days: np.ndarray) -> np.ndarray:
    return (np.datetime64(fit.start) + days.astype("timedelta64[D]")).astype("datetime64[ns]")


def knot_names(fit: Fit, curve: str) -> list[str]:
    """As "beta[2020-03-01]"; with dimensions, as "beta[60+,2020-03-01]" for each group in turn."""
    days = [fit.start + dt.timedelta(day) if day == int(day) else day for day in fit.knots(curve).tolist()]
    return group_names(curve, {**fit.model.axes(curve), "": tuple(map(str, days))})


def named_draws(fit: Fit) -> dict[str, np.ndarray]:
    """Fitted values, those derived from them, then curves' knots. Each group has a name of its own."""
    model, columns = fit.model, dict[str, np.ndarray]()
    for name, value in constant_values(model, fit.draws).items():
        axes = model.axes(name)
        if np.ndim(plain(value)) > len(axes) and (name in fit.draws or size_of(axes) <= MOST_DERIVED):
            columns |= zip(model.columns(name), flat(value, axes).T, strict=True)
    columns |= {name: value for name, value in fit.draws.items() if value.ndim == 1}
    for name, values in fit.draws.items():
        if name in model.curves:
            columns |= zip(knot_names(fit, name), values.reshape(len(values), -1).T, strict=True)
    return columns


def predictive(fit: Fit) -> Fit:
    """The draws that the tables are made from: those that `analyze` takes, so that both quote the same R."""
    return fit.thinned(1000).thinned(PREDICTIVE_DRAWS)


def _shown_curves(model: Model) -> dict[str, str | None]:
    """The curves and any share who die; for those with few groups, the quantity that keeps them apart."""
    names = [*model.curves, *(name for name in model.definitions if name == "fatality")]
    return {
        name: named(name, list(model.axes(name))) if size_of(model.axes(name)) <= MOST_CURVES else None
        for name in names
    }


def solved(fit: Fit, also: Sequence[str]) -> dict[str, np.ndarray]:
    """All that the tables need of these draws by day, from one solution of the model."""
    model = fit.model
    names = [*fit.series, *also, *(apart or name for name, apart in _shown_curves(model).items())]
    names += model.compartments if model.infected and not model.dimensions else ()
    return fit.simulate(fit.last_day, list(dict.fromkeys(names)) or model.compartments[:1])


def daily_curves(fit: Fit, daily: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The curves that were fitted or that change, and any share who die, [draw, day].

    A curve with a few groups gives each apart, and one with many their mean.
    """
    model, found = fit.model, dict[str, np.ndarray]()
    for name, apart in _shown_curves(model).items():
        values = daily[apart or name]
        if name in fit.draws or np.ptp(values, axis=(0, 1)).max() > 0:
            if apart:
                found |= zip(
                    model.columns(name),
                    np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0),
                    strict=True,
                )
            else:
                found[name] = values / size_of(model.axes(name))
    return found


def parameter_table(fit: Fit, reproduction: Mapping[str, np.ndarray]) -> pd.DataFrame:
    columns = named_draws(fit)
    table = pd.DataFrame({"name": list(columns)} | _summary(np.column_stack(list(columns.values()))))
    if "R_d" in reproduction and "R0" not in columns:
        table = pd.concat([pd.DataFrame({"name": ["R0"]} | _summary(reproduction["R_d"][:, :1])), table])
    return table.reset_index(drop=True)


def _grid(fit: Fit) -> np.ndarray:
    """Even days, and the knots, where R bends."""
    knots = [fit.knots(name).round().clip(0, fit.last_day) for name in fit.model.curves]
    if (count := affordable(fit.model) / R_DRAWS) < R_DAYS:
        return np.unique(np.linspace(0, fit.last_day, int(max(count, FEWEST_R_DAYS))).round()).astype(int)
    return np.unique(np.concatenate([np.linspace(0, fit.last_day, R_DAYS).round(), *knots])).astype(int)


def reproduction_draws(fit: Fit, daily: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    """R_d and R_e on the grid; nothing for a model that has no R0.

    The first and last days, whose R is put in words, have all the draws that can be afforded.
    """
    if not fit.model.infected:
        return {}
    try:
        grid, names, most = _grid(fit), number_names(fit.model), affordable(fit.model)

        def numbers(count: float, days: np.ndarray) -> dict[str, np.ndarray]:
            rows = np.linspace(0, len(fit) - 1, int(min(max(count, 2), len(fit)))).round().astype(int)
            part = slice(None) if len(rows) == len(fit) else rows
            states = {name: daily[name][part] for name in fit.model.compartments if not fit.model.dimensions}
            draws = fit.take(part).to_solve
            return reproduction_numbers(fit.model, fit.last_day, draws, at=days, names=names, states=states)

        found, quoted = numbers(min(R_DRAWS, most / len(grid)), grid), numbers(most / 2, grid[[0, -1]])
    except InputError:
        return {}
    for name, values in quoted.items():
        whole = np.full((len(values), found[name].shape[1]), np.nan)
        whole[: len(found[name])], whole[:, [0, -1]] = found[name], values
        quoted[name] = whole
    return quoted


def curve_table(
    fit: Fit, curves: Mapping[str, np.ndarray], reproduction: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    days = np.arange(fit.last_day + 1)
    summaries = {name: _summary(values) for name, values in curves.items()}
    for name, values in reproduction.items():
        summaries[name] = {
            key: _figures(np.interp(days, _grid(fit), row)) for key, row in _summary(values).items()
        }
    columns = {
        key: np.ravel([summary[key] for summary in summaries.values()]) for key in ("median", "low", "high")
    }
    names = np.repeat(np.array(list(summaries), dtype=str), len(days))
    return pd.DataFrame({"name": names, "date": np.tile(_dates(fit, days), len(summaries))} | columns)


def fitted_table(fit: Fit, region: str, daily: Mapping[str, np.ndarray], seed: int) -> pd.DataFrame:
    random, tables = np.random.default_rng(seed), []
    for name, series in fit.series.items():
        means = series.totals(daily[name] * fit.reporting(name, fit.last_day) * fit.completeness(name))
        _, low, high = interval(fit.add_noise(name, means, random))
        columns = {"region": region, "series": name, "date": _dates(fit, series.ends), "days": series.spans}
        values = {"observed": series.counts, "expected": interval(means)[0], "low": low, "high": high}
        tables.append(pd.DataFrame(columns | {key: value.round(3) for key, value in values.items()}))
    return pd.concat(tables or [_only_shares(fit, region)], ignore_index=True)


def _only_shares(fit: Fit, region: str) -> pd.DataFrame:
    """Where nothing but shares was fitted: what they are shares of, for which the model expects nothing."""
    name, series = next(iter(fit.counted.items()))
    columns = {"region": region, "series": bare(name), "date": _dates(fit, series.ends), "days": series.spans}
    return pd.DataFrame(
        columns | {"observed": series.trials} | dict.fromkeys(("expected", "low", "high"), np.nan)
    )


def quality_table(fit: Fit, fitted: pd.DataFrame) -> pd.DataFrame:
    """WAPE is the sum of absolute errors over the sum of counts: by week, or for a level by day."""
    rows = []
    for name, series in fit.series.items():
        expected, low, high = fitted.loc[fitted["series"] == name, ["expected", "low", "high"]].to_numpy().T
        period = (
            series.ends if fit.model.observations[name].level else (series.ends + fit.start.toordinal()) // 7
        )
        errors = np.bincount(period - period.min(), expected - series.counts)
        wape = np.abs(errors).sum() / (np.abs(series.counts).sum() or np.nan)
        rows.append((name, wape, np.mean((low <= series.counts) & (series.counts <= high))))
    return pd.DataFrame(rows, columns=["series", "wape", "coverage_95"])


def key_date_table(fit: Fit, contact: np.ndarray | None) -> pd.DataFrame:
    keys = fit.calendar.key_dates(fit.start, fit.start + dt.timedelta(fit.last_day))
    special = special_days(fit.calendar, fit.start, fit.last_day)
    effects = np.full((2, len(fit), len(keys)), np.nan)
    for index, key in enumerate(keys):
        day = (key.date - fit.start).days
        if contact is not None and BEFORE <= day <= fit.last_day - AFTER and contact.min() > 0:
            effects[0, :, index] = contact[:, day : day + AFTER].mean(1) / contact[
                :, day - BEFORE : day
            ].mean(1)
        if series := [name for name in fit.series if holiday_key(name, special[day][0]) in fit.draws]:
            effects[1, :, index] = holiday_factor(fit.draws, series[0], *special[day])
    values = _figures(np.concatenate([interval(effect) for effect in effects]))
    dates = _dates(fit, np.array([(key.date - fit.start).days for key in keys], dtype=int))
    names = np.array([str(key.name) for key in keys], dtype=str)
    return pd.DataFrame({"date": dates, "name": names} | dict(zip(EFFECTS, values, strict=True)))
