"""The tables that DHIS2's CHAP hands an external model, and the one that it takes back."""

import os
import re

import numpy as np
import pandas as pd
from epiweeks import Week

from brote.data import Counts, Region
from brote.errors import InputError, system_reason
from brote.text import Text

SERIES = "cases"
MLPROJECT = """\
name: brote
meta_data:
  display_name: brote
  description: An ensemble that forecasts from past counts alone, learning from all locations together.
  author: brote
supported_period_type: any
required_covariates: []
entry_points:
  train:
    parameters:
      train_data: str
      model: str
    command: "brote chap train {train_data} {model}"
  predict:
    parameters:
      model: str
      historic_data: str
      future_data: str
      out_file: str
    command: "brote chap predict {model} {historic_data} {future_data} {out_file}"
"""


def read_table(file: str | os.PathLike[str], *needed: str) -> pd.DataFrame:
    """One of CHAP's tables, with each period's last day and length as `date` and `days`."""
    try:
        table = pd.read_csv(file, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except OSError as error:
        raise InputError(
            Text("{file} cannot be opened: {reason}.", file=file, reason=system_reason(error))
        ) from None
    except ValueError:
        raise InputError(
            Text("{file} is not a CSV table in UTF-8, as CHAP writes them.", file=file)
        ) from None
    for name in ("time_period", "location", *needed):
        if name not in table:
            raise InputError(
                Text('{file} has no column "{name}".', file=file, name=name),
                Text("For files that are not CHAP's, use brote forecast."),
            )
    if table.empty:
        raise InputError(Text("{file} has no rows.", file=file))
    codes, labels = pd.factorize(table["time_period"])
    spans = [
        _span(label.strip(), Text("{file}, line {line:d}", file=file, line=(codes == index).argmax() + 2))
        for index, label in enumerate(labels)
    ]
    first, last = (pd.DatetimeIndex(days).as_unit("ns")[codes] for days in zip(*spans, strict=True))
    return table.assign(date=last, days=(last - first).days + 1)


def _span(label: str, place: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last days of a period: 2024-03, 202403, 2024-W09, 2024SunW09 or 2024-02-26/2024-03-03."""
    try:
        if week := re.fullmatch(r"(\d{4})-?(W|SunW|S)(\d\d?)", label):
            days = Week(int(week[1]), int(week[3]), "iso" if week[2] == "W" else "cdc")
            return pd.Timestamp(days.startdate()), pd.Timestamp(days.enddate())
        if month := re.fullmatch(r"(\d{4})-?(\d\d?)", label):
            first = pd.Timestamp(int(month[1]), int(month[2]), 1)
            return first, first + pd.offsets.MonthEnd()
        if re.fullmatch(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d", label) and label[:10] < label[11:]:
            return pd.Timestamp(label[:10]), pd.Timestamp(label[11:])
    except ValueError:
        pass
    raise InputError(
        Text(
            '{place}: the time_period "{label}" is not a week or a month, such as 2024-W09 or 2024-03.',
            place=place,
            label=label,
        )
    )


def counts_of(table: pd.DataFrame, file: str) -> Counts:
    """The counts in a table of CHAP's. Its locations are all places, whatever they are called."""
    text = table["disease_cases"].str.strip()
    cases = pd.to_numeric(text, errors="coerce")
    if (wrong := ~(cases.between(0, 1e12) | text.str.lower().isin(["", "nan", "na"]))).any():
        raise InputError(
            Text(
                '{file}, line {line:d}: "{text}" is not a count of cases.',
                file=file,
                line=wrong.argmax() + 2,
                text=text[wrong].iloc[0],
            ),
            Text("Correct it."),
        )
    if cases.isna().all():
        raise InputError(Text("{file} has no count in disease_cases.", file=file))
    people = pd.to_numeric(table.get("population", pd.Series(np.nan, table.index)), errors="coerce")
    latest = people.where(people >= 1).groupby(table["location"]).last()
    regions = {
        name: Region(name, population=None if np.isnan(size) else size) for name, size in latest.items()
    }
    rows = table[["date", "days"]].assign(region=table["location"], series=SERIES, count=cases)
    return Counts(rows, regions)


def predictions(
    future: pd.DataFrame, samples: pd.DataFrame, counts: Counts
) -> tuple[pd.DataFrame, list[str]]:
    """A row of samples for each row of `future`, and the locations that had no forecast.

    CHAP takes no gaps, so those get their own past counts as samples or, with none, those of all locations.
    """
    paths = samples.pivot(index=["location", "target_end_date"], columns="output_type_id", values="value")
    values = paths.reindex(pd.MultiIndex.from_frame(future[["location", "date"]])).to_numpy(copy=True)
    lacking, draws = np.isnan(values).any(axis=1), values.shape[1]
    for name in (unforecast := future["location"][lacking].unique().tolist()):
        past = (
            counts.table["count"][counts.table["region"] == name]
            if name in counts.regions
            else counts.table["count"]
        )
        spread = np.quantile(past, (np.arange(draws) + 0.5) / draws, method="nearest")
        values[lacking & (future["location"] == name).to_numpy()] = np.random.default_rng(1).permutation(
            spread
        )
    columns = pd.DataFrame(values, future.index, [f"sample_{draw}" for draw in range(draws)])
    return pd.concat([future[["time_period", "location"]], columns], axis=1), unforecast
