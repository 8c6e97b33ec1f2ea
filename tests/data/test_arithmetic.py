"""The numbers say what a table is, whatever its words."""

import io

import numpy as np
import pandas as pd
import pytest

import brote
from benchmarks.made_tables import attempt
from brote import InputError
from brote.data.arithmetic.evidence import Verdict, judge

DAYS = pd.date_range("2024-03-01", periods=40, name="date")
RANDOM = np.random.default_rng(1)
A, B, C = RANDOM.poisson([[300], [200], [90]], (3, 40))


def long(heading="zq", **series):
    table = pd.DataFrame(series, DAYS).rename_axis(columns=heading).stack().dropna()
    return table.rename("cases").reset_index().assign(state="Alder")


def counts(table, **options):
    return list(brote.read(cases=table, **options).table["count"])


def test_tables_built_from_known_counts_give_those_counts_and_seldom_a_question():
    outcomes = pd.Series([attempt(seed) for seed in range(80)])
    assert set(outcomes) <= {"right", "right after a question"}
    assert (outcomes == "right").mean() >= 0.9


@pytest.mark.parametrize("seed", [102510, 104423, 104517, 103947])
def test_a_town_that_is_often_zero_does_not_make_its_states_total_a_second_breakdown(seed):
    assert attempt(seed) == "right"


@pytest.mark.parametrize("seed", [105114, 106512, 106397, 101415, 101496])
def test_hidden_counts_neither_make_a_total_nor_hide_one(seed):
    assert attempt(seed) == "right"


@pytest.mark.parametrize("first", ["NA", "<5", "*", "7"])
def test_a_first_row_with_more_labels_than_numbers_is_not_taken_for_the_header(first):
    rows = [f"Alder,Birch,F,Urban,2021,{n},{first if n == 1 else 20 + n % 3}" for n in range(1, 21)]
    text = "\n".join(["fago,papa,feku,mili,tuni,kive,zora", *rows])
    assert counts(io.StringIO(text), column={"cases": "zora"})[-19:] == [20 + n % 3 for n in range(2, 21)]


@pytest.mark.parametrize("mean", [2, 30, 5000])
def test_a_place_as_large_as_all_the_others_is_not_taken_for_their_total(mean):
    random = np.random.default_rng(mean)
    draws = random.poisson(np.array([[2], [1], [1]]) * mean, (300, 3, 20)).astype(float)
    assert max(judge(rows[0], rows[1:]) for rows in draws) < Verdict.NEAR


def test_a_total_that_holds_some_unlisted_cases_is_still_the_total():
    total = A + B + RANDOM.poisson(12, 40)
    assert counts(long(Qa=A, Qb=B, Qc=total)) == list(total)


def test_a_row_called_total_that_is_smaller_than_another_is_a_part():
    assert counts(long("municipio", Qa=A, Suma=C, Qb=B), region="Alder") == list(A + B + C)


def test_rows_with_no_place_are_a_part_when_few_and_the_total_when_all():
    assert counts(long("city", **{"Qa": A, "Qb": B, "": C})) == list(A + B + C)
    assert counts(long("city", **{"Qa": A, "Qb": B, "": A + B + C})) == list(A + B + C)


def test_sexes_and_then_ages_in_one_column_count_everyone_once():
    men = RANDOM.binomial(A + B + C, 0.5)
    table = long(Qm=men, Qf=A + B + C - men, Qa=A, Qb=B, Qc=C)
    assert counts(table, add_up="zq") == list(A + B + C)


def test_rows_that_nothing_shows_to_be_parts_are_not_added_unasked():
    with pytest.raises(InputError, match=r'where={"zq": "Qa"}.*add_up="zq"'):
        counts(long(Qa=A, Qb=B))


def test_a_sum_that_lacks_a_large_part_is_missing_unless_absent_rows_are_zeros():
    table = long("sex", F=A, M=np.where(np.arange(40) == 39, np.nan, B))
    assert counts(table) == list(A + B)[:39]
    assert counts(table, absent="zero")[-1] == A[-1]


def test_a_renamed_part_of_a_running_total_is_not_carried_beside_its_new_name():
    early = np.arange(40) < 25
    parts = {
        "Qa": A.cumsum(),
        "Qb": np.where(early, B.cumsum(), np.nan),
        "Qc": np.where(early, np.nan, B.cumsum()),
    }
    assert counts(long("city", **parts), region="Alder") == list(A + B)


def test_true_corrections_are_not_taken_for_codes():
    values = np.r_[A[:36], -99, -12, -150, -1]
    assert counts(pd.DataFrame({"date": DAYS, "cases": values})) == list(values)


def test_a_year_gives_way_to_its_own_weeks():
    rows = [("2022-01-01", "2022-12-31", 900), ("2023-01-01", "2023-12-31", 16)]
    rows += [("2023-01-01", "2023-01-07", 9), ("2023-01-08", "2023-01-14", 7)]
    assert counts(pd.DataFrame(rows, columns=["start", "end", "cases"])) == [900, 9, 7]


@pytest.mark.parametrize(
    "written",
    [
        lambda d: {"mes": d.strftime("%Y%m")},
        lambda d: {"zq": d.strftime("%m/%Y")},
        lambda d: {"zq": d.strftime("%b-%y")},
        lambda d: {"zq": d.year, "zr": d.month},
        lambda d: {"zq": d.year, "zr": d.month_name()},
        lambda d: {"fecha": d - pd.offsets.MonthBegin()},
        lambda d: {"fecha": d},
    ],
)
def test_months_are_read_however_they_are_written(written):
    months = pd.date_range("2021-01-31", periods=40, freq="ME", unit="ns")
    table = brote.read(cases=pd.DataFrame(written(months) | {"casos": A})).table
    assert (list(table["date"]), list(table["days"]), list(table["count"])) == (
        list(months),
        list(months.day),
        list(A),
    )


def test_years_and_months_may_run_either_way():
    table = pd.DataFrame(
        A[:36].reshape(3, 12), [2022, 2023, 2024], pd.date_range("2022", periods=12, freq="ME").strftime("%b")
    )
    assert counts(table.reset_index(names="zq")) == counts(table.T.reset_index(names="zq")) == list(A[:36])
    yearly = brote.read(cases=pd.DataFrame({"region": ["Qa"], 2022: 9, 2023: 4, 2024: 6})).table
    assert (list(yearly["days"]), list(yearly["count"])) == ([365, 365, 366], [9, 4, 6])


def test_a_list_with_a_status_asks_who_counts_and_each_answer_is_right():
    people = pd.DataFrame(
        {"id": range(60), "datum": DAYS[np.arange(60) // 4], "zq": ["bestätigt", "verdacht", "verdacht"] * 20}
    )
    with pytest.raises(InputError, match=r'Who counts.*where={"zq": VALUE}.*add_up="zq"'):
        counts(people)
    assert (sum(counts(people, where={"zq": "bestätigt"})), sum(counts(people, add_up="zq"))) == (20, 60)


def test_a_numbered_table_whose_rows_come_unevenly_is_not_a_list_of_people():
    table = (
        long("zs", Qa=A, Qb=B, Qc=C).drop(columns="state").drop(index=[4, 50]).rename(columns={"cases": "zt"})
    )
    assert sum(counts(table.reset_index(drop=True).reset_index(names="zn"))) == table["zt"].sum()


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (A, {"population": 250}, "exceeds the population"),
        (np.where(np.arange(40) % 3, A.cumsum(), 5), {"kind": {"cases": "cumulative"}}, "swings"),
        (np.round(3000 * np.sin(np.arange(40) / 13)), {}, "too smoothly"),
        (np.r_[A[:39], 9000], {}, "far from the recent ones"),
    ],
)
def test_an_outcome_that_cannot_be_is_a_warning(values, options, warning):
    read = brote.read(cases=pd.DataFrame({"date": DAYS, "cases": values}), **options)
    assert any(warning in note for note in read.repaired().warnings)
    assert not brote.read(cases=pd.DataFrame({"date": DAYS, "cases": A})).repaired().warnings


def test_a_warning_about_one_region_is_not_shown_for_another():
    both = brote.read(cases=long("region", Qa=np.r_[A[:39], 9000], Qb=B).drop(columns="state")).repaired()
    assert (len(both.only("Qa").warnings), both.only("Qb").warnings) == (1, ())
