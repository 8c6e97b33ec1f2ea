import datetime as dt
import pickle

import holidays
import pytest

import brote
from brote.api.calendar import resolve_calendar
from brote.calendars import for_country

# Tables 2 and 3 of the key-dates study.
TABLES = {
    "MX": "2020: 03-23 04-30 05-10 06-21 09-16 11-02 11-21 12-12 12-24 12-31|"
    "2021: 01-06 02-14 03-14 04-04 04-30 05-10 06-20 09-16 11-02 11-16 12-12 12-24 12-31|2022: 01-06",
    "PE": "2020: 03-16 04-12 05-01 05-10 06-21 06-29 07-28 08-30 10-08 11-01 12-08 12-24|"
    "2021: 01-01 01-06 02-14 04-04 05-01 05-10 06-20 06-29 07-28 08-30 10-08 11-01 12-08 12-24|2022: "
    "01-01 01-06",
}


@pytest.mark.parametrize(
    ("country", "only_table", "only_rule"),
    [
        ("MX", {"2020-11-21", "2021-11-16"}, {"2020-04-12", "2020-11-16", "2021-11-15"}),
        ("PE", {"2021-05-10"}, {"2021-05-09"}),
    ],
)
def test_the_rules_give_the_published_tables_but_for_the_documented_dates(country, only_table, only_rule):
    table = {f"{year[:4]}-{day}" for year in TABLES[country].split("|") for day in year[5:].split()}
    rule = {
        str(day.date) for day in for_country(country).key_dates(dt.date(2020, 3, 16), dt.date(2022, 2, 7))
    }
    assert (table - rule, rule - table) == (only_table, only_rule)


@pytest.mark.parametrize("country", ["MX", "PE"])
def test_days_off_hold_every_public_holiday_of_the_holidays_package(country):
    ours = {day.date for day in for_country(country).days_off(dt.date(2010, 1, 1), dt.date(2035, 12, 31))}
    theirs = holidays.country_holidays(country, years=range(2010, 2036))
    assert {day for day in set(theirs) - ours if day.weekday() != 6} == set()  # Easter is a Sunday anyway
    assert len(ours - set(theirs)) <= 5 * 26


@pytest.mark.parametrize("country", ["MX", "PE", "CO"])
def test_names_match_from_year_to_year(country):
    def names(year):
        return {
            day.name
            for day in for_country(country).key_dates(dt.date(year, 1, 1), dt.date(year, 12, 31))
            if not day.once
        }

    assert names(2020) == names(2021) != set()


def test_any_country_has_its_public_holidays_and_an_unknown_one_is_refused(command):
    assert "2023-07-14" in command("calendar", "fr", "--year", "2023")[1]
    assert "2031-04-13,Pascua" in command("calendar", "MX", "--year", "2031", "--lang", "es")[1]
    assert command("calendar", "XQ")[0] == command("calendar", "MX", "--year", "99999")[0] == 2


YEAR = dt.date(2021, 1, 1), dt.date(2021, 12, 31)


@pytest.mark.parametrize(
    "text",
    [
        "date,name\n2021-04-17,Feria de León\n",
        "Evento;Fecha\nFeria de León;17/04/2021\n",
        "2021-04-17,Feria de León\n",
    ],
)
def test_a_users_file_gives_the_key_dates_and_the_country_the_days_off(tmp_path, text):
    (tmp_path / "own.csv").write_bytes(text.encode("latin-1"))
    calendar = pickle.loads(pickle.dumps(resolve_calendar(tmp_path / "own.csv", "MX")))
    assert [(day.date, day.name) for day in calendar.key_dates(*YEAR)] == [
        (dt.date(2021, 4, 17), "Feria de León")
    ]
    assert calendar.days_off(*YEAR) == for_country("MX").days_off(*YEAR)


def test_a_period_gives_its_start_and_its_end_and_a_bad_date_is_named(tmp_path):
    file = tmp_path / "own.csv"
    file.write_text("name,start,end\nSummer,2021-07-09,2021-08-30\n", encoding="utf-8")
    assert [day.name for day in resolve_calendar(file, None).key_dates(*YEAR)] == ["Summer", "Summer (end)"]
    file.write_text("date,name\n2021-07-09,A\n2021-07-10,B\n2021-02-30,C\n", encoding="utf-8")
    with pytest.raises(brote.InputError, match=r'line 4.*"2021-02-30" is not a date'):
        resolve_calendar(file, None)


def test_a_printed_calendar_can_be_given_back_and_none_has_no_dates():
    assert resolve_calendar(brote.calendar("PE", 2021), None).key_dates(*YEAR) == for_country("PE").key_dates(
        *YEAR
    )
    none = resolve_calendar("none", "MX")
    assert none.key_dates(*YEAR) == none.days_off(*YEAR) == []
