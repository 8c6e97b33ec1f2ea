"""Small made-up files with the shapes of published ones that were once misread, and their right values."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

import brote
from brote import InputError

FAULTS = Path(__file__).parent / "faults"


def read(name, series="cases", **options):
    return brote.read({series: FAULTS / f"{name}.csv"}, **options)


def foreign(name, *renamed):
    """The same file with headings, and any other words, that mean nothing."""
    header, body = (FAULTS / f"{name}.csv").read_text(encoding="utf-8").split("\n", 1)
    for number, word in enumerate(renamed):
        body = body.replace(word, "Qwz" + "xkj"[number])
    headings = [
        cell if cell[0].isdigit() else "zq" + "bcdfghjklmnp"[n] for n, cell in enumerate(header.split(","))
    ]
    return io.StringIO(",".join(headings) + "\n" + body)


def rt(counts):
    table = brote.rt(counts, si_mean=4.7, si_sd=2.9)
    return table.set_index("date")["median"], table.attrs["notes"]


@pytest.mark.parametrize(
    ("name", "series", "options", "total"),
    [
        ("both-sexes-total", "cases", {}, 749),
        ("state-row-blank-city", "cases", {"region": "AA"}, 1998),
        ("state-row-blank-city", "cases", {"region": "Vila Alta"}, 666),
        ("cumulative-part-absent", "cases", {"region": "Examplia"}, 4944),
        ("repeated-rows", "cases", {"add_up": "cantidad_casos"}, 776),
        ("reporting-triangle", "cases", {"date_column": "reference_date"}, 612),
        ("reporting-triangle", "cases", {}, 612),
        ("dengue-line-list", "cases", {}, 30),
        ("dengue-line-list", "probable", {}, 30),
        ("dengue-line-list", "cases", {"where": {"ESTATUS_CASO": "1,2"}}, 60),
        ("respiratory-list-with-influenza", "cases", {"where": {"CLASIFICACION_FINAL_FLU": 3}}, 32),
        ("respiratory-list-with-influenza", "influenza", {}, 32),
        ("line-list-deaths-counts-everyone", "deaths", {}, 6),
        ("line-list-deaths-counts-everyone", "cases", {}, 60),
        ("a-column-for-each-year", "cases", {}, 3146),
        ("measures-as-regions", "deaths", {}, 54),
        ("department-and-locality", "cases", {"region": "Piura"}, 54),
        ("place-column-loc", "cases", {"region": "ALTO"}, 749),
        ("date-after-the-release", "deaths", {}, 63),
    ],
)
def test_each_file_gives_its_right_total(name, series, options, total):
    assert read(name, series, **options).table["count"].sum() == total


@pytest.mark.parametrize(
    ("name", "renamed", "options", "total"),
    [
        ("both-sexes-total", ["Ambos sexos"], {}, 749),
        ("both-sexes-total", ["Ambos sexos", "Hombres", "Mujeres"], {}, 749),
        ("state-row-blank-city", ["state", "city"], {"region": "AA"}, 1998),
        ("cumulative-part-absent", [], {"region": "Examplia", "add_up": "zqd"}, 4944),
        ("repeated-rows", [], {"add_up": "zqg", "period": 7}, 776),
        ("reporting-triangle", [], {}, 612),
        ("a-column-for-each-year", [], {}, 3146),
        ("start-end-mixed-periods", ["Year", "Week"], {}, 12249),
        ("place-column-loc", [], {"region": "ALTO"}, 749),
        ("suppressed-minus-99", [], {}, 123),
        ("line-list-deaths-counts-everyone", ["died", "recovered"], {"where": {"zqf": "Qwzx"}}, 6),
    ],
)
def test_headings_that_mean_nothing_give_the_same_total(name, renamed, options, total):
    assert brote.read(cases=foreign(name, *renamed), **options).table["count"].sum() == total


@pytest.mark.parametrize(
    ("name", "renamed", "series", "advice"),
    [
        ("measures-as-regions", [], "deaths", 'only rises.*column={"deaths": NAME}'),
        (
            "line-list-deaths-counts-everyone",
            ["died", "recovered"],
            "deaths",
            'Who counts.*where={"zqf": VALUE}',
        ),
        ("repeated-rows", [], "cases", 'period=7 or period="month"'),
    ],
)
def test_what_the_numbers_cannot_settle_is_asked(name, renamed, series, advice):
    with pytest.raises(InputError, match=advice):
        brote.read({series: foreign(name, *renamed)})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("repeated-rows", 'lines 9 and 10.*add_up="cantidad_casos"'),
        ("week-zero", 'line 9, column "week": "0" is week 0'),
        ("bad-year-blames-week", 'line 2, column "ano": "n/a" is not a year'),
    ],
)
def test_a_message_names_the_cause_and_never_offers_to_count_the_rows(name, message):
    with pytest.raises(InputError, match=message) as error:
        read(name)
    assert "--layout people" not in error.value.remedy


def test_a_part_of_a_running_total_is_carried_over_its_absent_dates():
    assert read("cumulative-part-absent", region="Examplia").table["count"].between(0, 225).all()


def test_a_ministrys_list_gives_its_states_its_disease_and_the_meaning_of_its_dates():
    counts = read("dengue-line-list")
    assert (list(counts.regions), counts.disease) == (["Veracruz", "Yucatán"], "dengue")
    assert counts.dated_by == {"cases": "onset"}
    assert read("respiratory-list-with-influenza", "influenza").disease == "influenza"


def test_periods_are_those_that_the_file_states():
    assert list(read("start-end-mixed-periods").table["days"]) == [365, 365, *[7] * 12, 366]
    months = read("monthly-periods").table
    assert list(months["date"]) == list(pd.date_range("2024-01-31", periods=12, freq="ME"))
    assert list(months["days"]) == list(months["date"].dt.day)
    years = read("a-column-for-each-year")
    assert list(years.table["date"]) == list(pd.date_range("2022-01-08", periods=156, freq="7D"))


@pytest.mark.parametrize("name", ["week-start-data-iniSE", "dhis2-sunday-weeks"])
def test_weeks_that_start_on_their_sunday_end_on_saturday(name):
    for table in read(name).table, brote.read(cases=foreign(name)).table:
        assert list(table["date"]) == list(pd.date_range("2024-01-06", "2024-03-23", freq="7D"))
        assert table["count"].sum() == 749


@pytest.mark.parametrize("code", ["-99", "-999", "-999999", "9999", "<5", "≤ 4", "1-4", "*", "skjult"])
def test_a_code_is_a_missing_count_even_where_absent_dates_are_zero(code):
    text = (FAULTS / "suppressed-minus-99.csv").read_text(encoding="utf-8").replace("-99", code)
    counts = brote.read(cases=io.StringIO(text), absent="zero")
    assert (counts.table["count"].sum(), len(counts.table)) == (123, 10)
    assert any(f'"{code}" (2)' in note for note in counts.notes)


def test_a_last_count_that_is_hidden_is_missing_too():
    table = read("suppressed-less-than-5").table
    assert (table["count"].sum(), len(table)) == (119, 9)


def test_active_cases_are_a_level():
    assert set(read("casos-activos").table["kind"]) == {"level"}


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("one-day-of-totals", "One date cannot show"),
        ("rates-not-counts", "not counts. Intervals"),
        ("zero-days-omitted", "--absent zero"),
    ],
)
def test_what_undermines_a_result_is_a_warning(name, warning):
    assert [warning in note for note in read(name).warnings] == [True]


@pytest.mark.parametrize("name", ["last-total-doubled", "last-total-zero"])
def test_a_false_last_total_is_left_out_of_rt_and_questioned_first(name):
    estimates, notes = rt(read(name))
    assert (estimates.index[-1], estimates.iloc[-1]) == (
        pd.Timestamp("2024-04-10"),
        pytest.approx(0.57, abs=0.02),
    )
    assert re.search("goes from 1,629 to (3,296|0) on 11 Apr 2024", notes[0])
    assert read(name).repaired().warnings == (notes[0],)


def test_people_dated_after_the_file_add_no_months_of_zeros():
    counts = read("date-after-the-release", "deaths")
    assert counts.table["date"].max() == pd.Timestamp("2020-06-21")
    assert any("after the file itself (2)" in note for note in counts.notes)


def test_rt_gets_the_repairs_of_a_fit():
    assert rt(read("rt-daily-turns-weekly-zeros"))[0]["2024-04-17"] == pytest.approx(0.8, abs=0.1)


def test_absent_dates_can_be_zeros():
    table = brote.rt(read("zero-days-omitted", absent="zero"), si_mean=4.7, si_sd=2.9).set_index("date")
    assert table.loc["2024-04-26", "mean"] == pytest.approx(2.68, abs=0.01)


def test_a_lists_codes_may_have_been_saved_as_decimals():
    people = pd.read_csv(FAULTS / "dengue-line-list.csv", dtype={"ENTIDAD_RES": float, "ESTATUS_CASO": float})
    assert (
        brote.read(cases=io.StringIO(people.to_csv(index=False))).to_csv()
        == read("dengue-line-list").to_csv()
    )
