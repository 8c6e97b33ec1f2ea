"""Do key dates help? One backtest with Mexico's calendar, with evenly spaced dates, and shifted.

Every fourth state, at every second origin of benchmarks/backtest.py. All three keep the country's days off,
so that only the key dates differ. Intervals are from resampling origins in blocks of eight weeks.
"""

import datetime as dt

import numpy as np
from backtest import FIRST, LAST, mexico

import brote
from brote.calendars import KeyDate, for_country, from_dates

SHIFT = dt.timedelta(days=17)  # not a whole number of weeks, and most of the way to the next key date
BEGIN, END = dt.date(2020, 1, 1), dt.date(2023, 12, 31)


def calendars():
    true = for_country("MX").key_dates(BEGIN, END)
    per_year = sum(day.date.year == 2021 for day in true)
    even = [
        KeyDate(dt.date(year, 1, 15) + dt.timedelta(round(365 * index / per_year)), f"Knot {index}")
        for year in range(BEGIN.year, END.year + 1)
        for index in range(per_year)
    ]
    shifted = [KeyDate(day.date + SHIFT, day.name, day.once) for day in true]
    return {
        "true": from_dates(true, "MX"),
        "even": from_dates(even, "MX"),
        "shifted": from_dates(shifted, "MX"),
    }


def main():
    counts, each = mexico(), {}
    for name, calendar in calendars().items():
        result = brote.backtest(
            counts, first=FIRST, last=LAST, every=14, region=counts.select("all")[::4], calendar=calendar
        )
        each[name] = result._record.board.each
    print("Relative WIS / relative log WIS; then log WIS over the true calendar's, with its 95% interval")
    random = np.random.default_rng(1)
    for model in ("replay", "mechanistic", "ensemble"):
        for target in ("wk inc cases", "wk inc deaths"):
            sums = {
                name: table[(table["model_id"] == model) & (table["target"] == target)]
                .groupby("reference_date")[["wis", "baseline_wis", "log_wis", "baseline_log_wis"]]
                .sum()
                for name, table in each.items()
            }
            true = sums["true"]["log_wis"].to_numpy()
            blocks = (random.integers(len(true), size=(4000, len(true) // 4, 1)) + np.arange(4)) % len(true)
            for name, table in sums.items():
                total, own = table.sum(), table["log_wis"].to_numpy()
                low, high = np.quantile(own[blocks].sum((1, 2)) / true[blocks].sum((1, 2)), [0.025, 0.975])
                print(
                    f"{model:12}{target:15}{name:8}{total['wis'] / total['baseline_wis']:.3f} / "
                    f"{total['log_wis'] / total['baseline_log_wis']:.3f}   "
                    f"{own.sum() / true.sum():.3f} ({low:.3f} to {high:.3f})"
                )


if __name__ == "__main__":
    main()
