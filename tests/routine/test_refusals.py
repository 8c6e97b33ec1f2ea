"""Files that must not get into the folder, and files that must."""

import pandas as pd
import pytest

import brote
from brote.routine import WeeklyFolder, WeeklySettings
from brote.routine.intake import read_files, take_in
from tests.seasons import FIRST, SECOND, STATES, contents, saved, seasons

NEW = seasons(SECOND)
WRONG = {
    "older": (seasons(FIRST - pd.Timedelta(weeks=1)), "older than the last release"),
    "cut in a place": (NEW[: -len(NEW) // 3], "cut short"),
    "cut before its last place": (NEW.query("state != 'Sonora'"), "such as Sonora"),
    "cut in its last date": (NEW.sort_values("date", kind="stable")[:-3], "only 1 of 4 places"),
    "cut, newest first": (NEW.sort_values("date", ascending=False)[:301], "its counts start on"),
    "another disease": (NEW.assign(cases=NEW["cases"].to_numpy()[::-1]), "another disease"),
    "another disease's new week": (
        NEW.query("date == @SECOND").assign(cases=50_000),
        "another disease",
    ),
    "a new week of one place": (NEW[-1:], "only 1 of 4 places"),
    "another country": (NEW.assign(state=NEW["state"].str[::-1]), "none of this folder's places"),
    "other weeks": (NEW.assign(date=NEW["date"] + pd.Timedelta(days=1)), "another weekday"),
}


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_file_is_refused_with_the_reason_and_changes_nothing(case, folder, command, tmp_path):
    (table, reason), before = WRONG[case], contents(folder)
    status, _, errors = command("weekly", folder, f"cases={saved(table, tmp_path / 'this-week.csv')}")
    assert status == 2 and "this-week.csv is refused" in errors and reason in errors
    assert contents(folder) == before


def test_another_series_or_a_certain_other_disease_is_refused(published, shared_data):
    with pytest.raises(brote.InputError, match="This folder is for cases"):
        brote.weekly(published[0], deaths=NEW)
    with pytest.raises(brote.InputError, match="for another disease, rsv"):
        brote.weekly(published[0], cases=NEW, disease="rsv")
    with pytest.raises(brote.InputError, match="another disease, measles, and this folder is for dengue"):
        brote.weekly(published[0], cases=shared_data / "line-lists/sarampion_2025.csv", accept=True)


def test_a_failed_first_call_leaves_nothing_and_anothers_folder_is_not_taken(tmp_path):
    for options in {"rule": "median"}, {"map": tmp_path / "none.json"}, {"horizon": 99}, {"treshold": 5}:
        with pytest.raises(brote.InputError):
            brote.weekly(tmp_path / "new", cases=seasons(), **options)
        assert not (tmp_path / "new").exists()
    (tmp_path / "regions.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(brote.InputError, match="not a weekly folder"):
        brote.weekly(tmp_path, cases=seasons())


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("format = 1", "format = 2", "Upgrade brote"),
        ("years = 5", "yeras = 5", 'Did you mean "years"'),
        ("years = 5", 'map = "../elsewhere.json"', "not a file in its settings"),
        ("years = 5", "years = ", r"weekly.toml:\d+: this value is not a number"),
        ("years = 5", 'years = "5"', "must be a whole number, without quotes, not '5'"),
        ("years = 5", "horizon = 5", r"Move it to just under \[forecast\]"),
        ("[forecast]", "[forecast]\nthreshold = 5", "Move it to the top"),
        ("[forecast]", "[forecast]\nsamples = [1]", '"samples" must be a whole number'),
        ("[forecast]", '[forecast]\nmethod = "nust"', r"`method` comes from .*weekly.toml"),
    ],
)
def test_a_mistake_in_the_settings_is_named(folder, old, new, reason):
    file = folder / "weekly.toml"
    file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(brote.InputError, match=reason):
        brote.weekly(folder)


def following(last, new, **reading):
    settings = WeeklySettings(["cases"], reading=reading)
    week = take_in(brote.read(cases=last, **reading), None, settings, False)
    return take_in(brote.read(cases=new, **reading), week, settings, False).counts


@pytest.mark.parametrize("part", ["date >= '2023'", "date >= '2019-01-12'", "date >= @SECOND"])
def test_a_year_a_moving_window_or_the_new_week_alone_gives_the_whole_history(part):
    new = brote.read(cases=NEW).table.query(part)
    pd.testing.assert_frame_equal(following(seasons(), new).table, brote.read(cases=NEW).table)


def test_a_file_of_one_date_is_read_as_a_week_like_the_folders(published):
    folder = WeeklyFolder(published[0])
    last, new = folder.week(FIRST.date()), NEW.query("date == @SECOND")
    counts = read_files({"cases": new}, folder.settings(), {}, last, None, None)
    pd.testing.assert_frame_equal(
        take_in(counts, last, folder.settings(), False).counts.table, brote.read(cases=NEW).table
    )


def test_a_years_list_with_stray_cases_of_the_year_before_does_not_erase_that_year():
    new = NEW.query("date >= '2022-12-10'")
    new = new.assign(cases=new["cases"].where(new["date"] >= "2023", 1))
    pd.testing.assert_frame_equal(following(seasons(), new).table, brote.read(cases=NEW).table)


def test_a_running_total_that_starts_again_with_the_years_file_loses_no_week():
    def totals(table):
        return table.assign(cases=table.groupby("state")["cases"].cumsum())

    last, new = totals(NEW.query("date < '2023'")), totals(NEW.query("date >= '2023'"))
    joined = following(last, new, kind={"cases": "cumulative"}).table
    assert joined["count"].tolist() == NEW["cases"].tolist()


def test_a_place_that_leaves_the_file_keeps_its_history():
    states = STATES | {f"Place {n}": 100 + n for n in range(10)}
    counts = following(seasons(states=states), seasons(SECOND, states).query("state != 'Colima'"))
    assert counts.only("Colima").table["date"].max() == FIRST
