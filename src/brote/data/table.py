"""The tidy table inside `Counts`: its columns, its order, and sums over its rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.text import Text

COLUMNS = ["region", "series", "date", "days", "count", "kind"]
KINDS = ("new", "opening", "level")
ALL = ""  # the group of a series that is not split


def columns(by: Sequence[str]) -> list[str]:
    """Return the table's columns, with one for each dimension in `by`."""
    return [*COLUMNS[:2], *by, *COLUMNS[2:]]


def runs(table: pd.DataFrame, by: Sequence[str] = ()) -> np.ndarray:
    """Return a number for each row, which rises with its region, series and group as they first appear."""
    key = np.zeros(len(table), np.int64)
    for name in ("region", "series", *by):
        codes, values = pd.factorize(table[name])
        key = key * len(values) + codes
    return key


def day_numbers(table: pd.DataFrame) -> np.ndarray:
    """Return each row's date as days since 1970."""
    return table["date"].to_numpy().astype("datetime64[D]").astype(np.int64)


def checked(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return the table with the right types, in order of region, series, group and date."""
    if absent := [name for name in ("region", "series", *by, "date", "count") if name not in table]:
        raise InputError(
            Text('The table has no column "{name}".', name=absent[0]),
            Text("Use brote.read for other layouts."),
        )
    if list(table.columns) != columns(by):
        table = table.assign(days=table.get("days", 1), kind=table.get("kind", "new"))[columns(by)]
    table = table[table["count"].notna()] if table["count"].hasnans else table
    types = {"date": "datetime64[ns]", "days": "int64", "count": "float64"}
    types = dict.fromkeys(table.columns, "str") | types
    table = table.astype({name: kind for name, kind in types.items() if table[name].dtype != kind})
    if not table["kind"].isin(KINDS).all():
        raise InputError(
            Text("The table's kind must be one of {names}.", names=", ".join(KINDS)),
            Text("Use brote.read for cumulative counts."),
        )
    # Groups are in the order that they first appear in each region and series.
    parts = runs(table) * len(table) + pd.factorize(runs(table, by))[0] if by else runs(table)
    key = (parts << 24) + day_numbers(table)
    if (np.diff(key) <= 0).any():
        order = np.argsort(key, kind="stable")
        table = table.take(order)
        if len(twice := np.flatnonzero(np.diff(key[order]) == 0)):
            row = table.iloc[twice[0]]
            raise InputError(
                Text(
                    "{region} has two counts of {series} on {date}.",
                    region=row["region"],
                    series=row["series"],
                    date=format(row["date"], "%Y-%m-%d"),
                ),
                Text("Keep one."),
            )
    return table.reset_index(drop=True)


def openings(before: pd.DataFrame, kept: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return, for each cumulative series that goes on in `kept`, one row with its total over `before`."""
    if not (before["kind"] == "opening").any():
        return before[:0]
    keys = ["region", "series", *by]
    groups = before.groupby(keys, sort=False)
    totals = before.assign(count=groups["count"].cumsum(), days=0, kind=groups["kind"].transform("first"))
    totals = totals[totals["kind"] == "opening"].drop_duplicates(keys, keep="last")
    going_on = pd.MultiIndex.from_frame(kept[keys].drop_duplicates())
    return totals[pd.MultiIndex.from_frame(totals[keys]).isin(going_on)]


def merged(table: pd.DataFrame, by: Sequence[str], into: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its groups `by` added up into those of `into`, which has a row for each of its.

    A sum is missing on a date that one of its groups skips. A running total's groups skip nothing: their next
    count covers the gap, so the sum keeps the whole.
    """
    part = runs(table, by)
    table = table.drop(columns=list(by)).assign(**dict(into.items()))
    keys = ["region", "series", *into.columns]
    whole = runs(table, list(into.columns))
    rows = table.assign(whole=whole, part=part, opens=table["kind"] == "opening")
    added = rows.groupby(["whole", "date"], as_index=False).agg(
        **{name: (name, "first") for name in (*keys, "kind")},
        count=("count", "sum"),
        days=("days", "max"),
        parts=("part", "size"),
    )
    key, first = (added["whole"].to_numpy() << 24) + day_numbers(added), ~added["whole"].duplicated()
    lives = pd.Series((whole << 24) + day_numbers(table)).groupby(part).agg(["min", "max"])
    due = np.searchsorted(np.sort(lives["min"]), key, "right") - np.searchsorted(np.sort(lives["max"]), key)
    running = added["whole"].isin(whole[rows["opens"]])
    added.loc[running, "days"] = np.where(first, 0, np.diff(key, prepend=0))[running]
    added.loc[running, "kind"] = np.where(first, "opening", "new")[running]
    return added[running | (added["parts"] == due)][columns(list(into.columns))]
