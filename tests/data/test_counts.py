import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brote
from brote import InputError
from brote.data import Counts, from_csv, parse_date, to_csv


def counts_of(values, region="Town"):
    dates = pd.date_range("2021-03-01", periods=len(values))  # a Monday
    return Counts(pd.DataFrame({"region": region, "series": "cases", "date": dates, "count": values}))


def repaired(values):
    table = counts_of(values).repaired().table
    return list(zip(table["days"], table["count"], strict=True))


def test_a_table_is_put_in_order_and_may_not_count_a_day_twice():
    table = counts_of([1, 2, None, 4]).table
    assert list(Counts(table[::-1]).table["count"]) == [1, 2, 4]
    with pytest.raises(InputError, match="Town has two counts of cases on 2021-03-01"):
        Counts(pd.concat([table, table]))


def test_one_region_of_many_pickles_as_small_as_alone():
    many = Counts(pd.concat([counts_of(range(100), f"R{n}").table for n in range(200)]))
    one = many.only("R7")
    assert len(pickle.dumps(one)) < 1.5 * len(pickle.dumps(counts_of(range(100), "R7")))
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(one)).table, counts_of(range(100), "R7").table)
    with pytest.raises(InputError, match="200 regions"):
        many.select(None)


def test_dates_outside_the_data_are_refused_with_its_range():
    with pytest.raises(
        InputError, match='until="2020-01-01" leaves no counts: the data run from 2021-03-01 to 2021-03-03'
    ):
        counts_of([1, 2, 1]).between(until="2020-01-01")


def test_an_option_takes_only_a_date_with_one_reading():
    assert {
        parse_date(text, "--until")
        for text in ("2021-08-31", "31/08/2021", "31 ago 2021", np.datetime64("2021-08-31"))
    } == {dt.date(2021, 8, 31)}
    for text in ("01/02/2021", "2021-02-30", "44000", "soon", pd.NaT):
        with pytest.raises(InputError, match="`until`"):
            parse_date(text, "--until")


def test_a_correction_is_spread_over_earlier_days_and_leaves_later_ones():
    values = [count for _, count in repaired([100] * 40 + [-400, 100, 100])]
    assert sum(values) == 3800
    assert min(values) > 75
    assert values[-2:] == [100, 100]


def test_a_slip_in_a_running_total_touches_only_its_two_days():
    assert repaired([50] * 10 + [9050, -8950] + [50] * 3) == [(1, 50)] * 15
    assert repaired([50] * 10 + [-450, 550] + [50] * 3) == [(1, 50)] * 15


def test_zeros_and_then_a_backlog_are_one_count():
    assert repaired([50] * 16 + [0, 0, 0, 0, 260, 55]) == [(1, 50)] * 16 + [(5, 260), (1, 55)]
    assert repaired([50] * 16 + [0, 104, 55]) == [(1, 50)] * 16 + [(2, 104), (1, 55)]


def test_weekend_zeros_are_left_alone():
    assert {days for days, _ in repaired([150, 50, 50, 50, 50, 0, 0] * 8)} == {1}
    assert len(repaired([150, 50, 50, 50, 50, 0, 0] * 8)) == 56


@pytest.mark.parametrize("mean", [0.05, 0.3, 1, 3])
def test_the_zeros_of_small_towns_are_left_alone(mean):
    random = np.random.default_rng(1)
    values = random.negative_binomial(2, 2 / (2 + mean), 50_000)
    assert len(repaired(values)) > 0.999 * len(values)


def test_zeros_after_the_last_weekly_report_are_not_yet_reported():
    week = [0] * 6 + [350]
    for weeks in (1, 2, 5):
        assert repaired([50] * 14 + week * weeks + [0] * 4)[-1] == (7, 350)


def test_an_outbreak_that_ends_keeps_its_zeros():
    assert len(repaired([40, 35, 30, 22, 15, 9, 5, 3, 1, 1] + [0] * 20)) == 30


@given(
    st.lists(
        st.lists(st.sampled_from([0, 0, 0, 0, 1, 5, 40, 60, 500, -3, -70]), min_size=1, max_size=50),
        min_size=1,
        max_size=3,
    )
)
def test_repairs_keep_each_total_cover_no_day_twice_and_ignore_other_regions(regions):
    alone = [counts_of([1000 * len(values), *values], f"R{n}") for n, values in enumerate(regions)]
    together = Counts(pd.concat([counts.table for counts in alone])).repaired()
    for counts in alone:
        table = together.only(*counts.regions).table
        pd.testing.assert_frame_equal(table, counts.repaired().table)
        assert table["count"].sum() == counts.table["count"].sum()
        assert table["count"].min() >= 0
        assert (table["date"].diff().dt.days[1:] == table["days"][1:]).all()


@given(
    st.lists(
        st.tuples(
            st.text(st.sampled_from("=+-@'\",;\t\n\r 09NAé"), min_size=1), st.floats(allow_infinity=False)
        ),
        min_size=1,
    )
)
def test_csv_is_undone_exactly_and_holds_no_formula(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["region", "value"]).assign(date=pd.Timestamp("2021-03-01"))
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes(to_csv(frame).encode())
    pd.testing.assert_frame_equal(from_csv(path), frame, check_dtype=False, check_exact=True)
    for cell in pd.read_csv(path, dtype=str, keep_default_na=False)["region"]:
        assert not cell.lstrip().startswith(("=", "+", "-", "@")) or cell[1:].isdigit()


def test_csv_has_iso_dates_and_plain_whole_numbers():
    frame = pd.DataFrame(
        {"date": pd.to_datetime(["2021-03-01", None]), "a": [3.0, -0.25], "b": [np.nan, 1e6]}
    )
    assert to_csv(frame) == "date,a,b\n2021-03-01,3,\n,-0.25,1000000\n"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"kind": {"cases": "cumul"}}, 'Did you mean "cumulative"'),
        ({"kind": {"case": "new"}}, 'Did you mean "cases"'),
        ({"column": {"cases": "cont"}}, 'Did you mean "count"'),
        ({"population": float("nan")}, "not a number of people"),
        ({"country": "Narnia"}, "not a country"),
        ({"encoding": "rot13"}, "unknown"),
        ({"period": 0}, "`period`"),
        ({"untill": dt.date(2021, 1, 1)}, '"untill" is not an option'),
    ],
)
def test_a_wrong_option_is_named(option, message):
    with pytest.raises(InputError, match=message):
        brote.read(cases=counts_of([3, 1, 2]).table[["date", "count"]], **option)
