"""What real files do, and the right result for each."""

import datetime as dt
import io
import re

import pandas as pd
import pytest

import brote
from brote import InputError

DAYS = [dt.date(2020, 3, 1) + dt.timedelta(days=n) for n in range(20)]
CASES = [
    987,
    1012,
    950,
    1203,
    1100,
    870,
    640,
    1310,
    1250,
    1400,
    1180,
    1320,
    900,
    700,
    1500,
    1420,
    1610,
    1380,
    1450,
    990,
]
CLEAN = ["fecha,estado,casos", *(f"{day},Yucatán,{n}" for day, n in zip(DAYS, CASES, strict=True))]
TEXT = "\n".join(CLEAN) + "\n"


def rows(counts):
    table = counts.table
    return list(zip(table["region"], table["date"].dt.date, table["days"], table["count"], strict=True))


def daily(values, heading="cases", start=dt.date(2020, 3, 1), step=1):
    return [f"date,{heading}", *(f"{start + dt.timedelta(days=step * i)},{n}" for i, n in enumerate(values))]


def grouped(mark, suffix=""):
    return [
        f"{day};Yucatán;{f'{n:,}'.replace(',', mark)}{suffix}" for day, n in zip(DAYS, CASES, strict=True)
    ]


EXPECTED = [("Yucatán", day, 1, n) for day, n in zip(DAYS, CASES, strict=True)]
SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "Latin-1": TEXT.encode("latin-1"),
    "old Mac": TEXT.replace("\n", "\r").encode("mac_roman"),
    "two encodings": TEXT[:200].encode() + TEXT[200:].encode("latin-1"),
    "encoded twice": TEXT.encode().decode("cp1252"),
    "decimal commas": ["fecha;estado;casos", *grouped(".", ",0")],
    "thousands points": ["fecha;estado;casos", *grouped(".")],
    "thousands commas": ["fecha;estado;casos", *grouped(",")],
    "thousands spaces": ["fecha;estado;casos", *grouped("\u202f")],
    "declared separator": "sep=|\n" + TEXT.replace(",", "|"),
    "spaces": TEXT.replace(",", "   "),
    "padding": TEXT.replace(",", " , "),
    "whole lines in quotes": [f'"{line}"' for line in CLEAN],
    "title rows": ["Casos por fecha, Secretaría de Salud", "Corte:,2020-03-21", "", *CLEAN],
    "empty rows": [*CLEAN[:5], "", ",,", *CLEAN[5:], ",,"],
    "totals row": [*CLEAN, f"Total,,{sum(CASES)}"],
    "unlabelled totals": [*CLEAN, f",,{sum(CASES)}"],
    "footnotes": [*CLEAN, "", "Fuente: DGE, corte al 21 de marzo, 2020, 19:00", "* Cifras preliminares"],
    "provisional marks": [*CLEAN[:-1], f"{DAYS[-1]}*,Yucatán,990*"],
    "header again": [*CLEAN[:9], CLEAN[0], *CLEAN[9:]],
    "newest first": [CLEAN[0], *CLEAN[:0:-1]],
    "a row twice": [*CLEAN[:9], *CLEAN[8:]],
    "merged cells": [CLEAN[0], CLEAN[1], *(line.replace("Yucatán", "") for line in CLEAN[2:])],
    "R's row names": [CLEAN[0], *(f'"{i}",{line}' for i, line in enumerate(CLEAN[1:], 1))],
    "a remark of two lines": [CLEAN[0] + ",notas", CLEAN[1] + ',"revisado,\nfinal"', *CLEAN[2:]],
    "another spelling": [*CLEAN[:9], *(line.replace("Yucatán", "YUCATAN.") for line in CLEAN[9:])],
}


@pytest.mark.parametrize("habit", SAVED)
def test_a_file_as_people_save_it_gives_the_counts_of_the_clean_one(save, habit):
    assert rows(brote.read(cases=save(SAVED[habit]))) == EXPECTED


SPANISH = ["ene", "feb", "mar", "abr"]
WRITTEN = {
    "01-03-2020": lambda d: f"{d:%d-%m-%Y}",
    "1/3/20": lambda d: f"{d.day}/{d.month}/20",
    "3/1/20": lambda d: f"{d.month}/{d.day}/20",
    "20-03-01": lambda d: f"{d:%y-%m-%d}",
    "20200301": lambda d: f"{d:%Y%m%d}",
    "20 200 301": lambda d: f"{int(f'{d:%Y%m%d}'):,}".replace(",", " "),
    "01032020": lambda d: f"{d:%d%m%Y}",
    "1 mar 2020": lambda d: f"{d.day} {SPANISH[d.month - 1]} 2020",
    "1 de marzo de 2020": lambda d: f"{d.day} de marzo de 2020",
    "March 1 2020": lambda d: f"March {d.day} 2020",
    "01-Mar-20": lambda d: f"{d:%d}-Mar-20",
    "serial": lambda d: 43891 + d.day - 1,
    "timestamp": lambda d: f"{d}T23:30:00-06:00",
    "clock": lambda d: f"{d:%d/%m/%Y} 12:00:00 a. m.",
    "half swapped by a spreadsheet": lambda d: f"2020-{d:%d}-03" if d.day <= 12 else f"{d:%d/%m/%Y}",
}


@pytest.mark.parametrize("form", WRITTEN)
@pytest.mark.parametrize("across", [False, True])
def test_dates_are_read_in_any_form(save, form, across):
    dates = [WRITTEN[form](day) for day in DAYS]
    down = [("fecha", "estado", "casos"), *((d, "Yucatán", n) for d, n in zip(dates, CASES, strict=True))]
    assert (
        rows(brote.read(cases=save([("estado", *dates), ("Yucatán", *CASES)] if across else down)))
        == EXPECTED
    )


def test_dates_that_fit_both_orders_stop_with_both_readings(save):
    file = save(["date,cases", "01/03/2020,5", "02/03/2020,2", "03/03/2020,7"])
    with pytest.raises(InputError, match=r'1 Mar 2020 or 3 Jan 2020.*date_order="dmy" or date_order="mdy"'):
        brote.read(cases=file)
    assert rows(brote.read(cases=file, date_order="dmy"))[1] == ("Total", dt.date(2020, 3, 2), 1, 2)
    assert rows(brote.read(cases=file, date_order="mdy"))[1][1] == dt.date(2020, 2, 3)


def test_dates_in_two_orders_are_refused(save):
    with pytest.raises(InputError, match="some dates are day first and some month first"):
        brote.read(cases=save(["date,cases", "13/03/2020,5", "03/14/2020,2"]))


def test_a_point_that_could_be_thousands_or_a_fraction_stops_with_both_readings(save):
    file = save(daily(["12.143", "13", "11.857", "12.286", "9"]))
    with pytest.raises(InputError, match=r'12143 or as 12\.143.*decimal="comma" or decimal="point"'):
        brote.read(cases=file)
    assert brote.read(cases=file, decimal="point").table["count"][0] == 12.143
    assert brote.read(cases=pd.read_csv(file)).table["count"][0] == 12.143


def test_a_short_rising_series_stops_with_both_readings(save):
    file = save(daily([1, 3, 6, 10, 15]))
    with pytest.raises(
        InputError, match=r'new counts, 35 in all, or as cumulative counts that end at 15.*"cases": "new"'
    ):
        brote.read(cases=file)
    assert list(brote.read(cases=file, kind={"cases": "cumulative"}).table["count"]) == [1, 2, 3, 4, 5]
    assert list(brote.read(cases=save(daily([1, 3, 6], "casos_nuevos"))).table["count"]) == [1, 3, 6]


def test_a_smooth_wave_just_past_its_peak_is_not_taken_for_a_running_total(save):
    wave = [10_000 - (n - 60) ** 2 for n in range(63)]
    with pytest.raises(InputError, match="kind="):
        brote.read(cases=save(daily(wave)))


@pytest.mark.parametrize("name", ["DISTRITO FEDERAL", "CDMX", "Ciudad de México", "Mexico City", "09"])
def test_the_capital_is_one_region_by_any_name_and_the_state_is_another(save, name):
    lines = [
        "fecha,entidad,casos",
        *(f"{d},{r},{n}" for d in DAYS[:3] for r, n in ((name, 5), ("MEXICO", 7))),
    ]
    counts = brote.read(cases=save(lines))
    assert [(r.name, r.code, r.population) for r in counts.regions.values()] == [
        ("Ciudad de México", "09", 9_018_645),
        ("Estado de México", "15", 17_427_790),
    ]
    assert counts.select(["df", "cdmx", "9", "mexico city"]) == ("Ciudad de México",)
    assert counts.select("MEXICO") == ("Estado de México",)


def test_municipalities_of_one_name_are_kept_apart_and_are_not_states(save):
    towns = [
        ("8037", 1000, "Juarez", 3, 1),
        ("19031", 2000, "Juarez", 4, 2),
        ("32056", 3000, "Zacatecas", 9, 2),
    ]
    counts = brote.read(cases=save([("cve_ent", "poblacion", "nombre", *DAYS[:2]), *towns]))
    with pytest.raises(InputError, match=r"Juarez \(08037\), Juarez \(19031\)"):
        counts.select("juárez")
    assert list(counts.only("8037").table["count"]) == [3, 1]
    assert counts.regions["Zacatecas"].code == "32056"


def test_an_unknown_region_gets_the_nearest_names(save):
    with pytest.raises(InputError, match=r'no region "Yucatn".*nearest are: Yucatán'):
        brote.read(cases=save(CLEAN), region="Yucatn")


def test_a_total_can_be_asked_for_and_is_not_among_all(save):
    counts = brote.read(
        cases=save(
            [
                ("cve_ent", "nombre", *DAYS[:2]),
                (26, "Sonora", 3, 1),
                (31, "Yucatan", 4, 2),
                ("TOTAL", "", 7, 3),
            ]
        )
    )
    assert counts.select("all") == ("Sonora", "Yucatán")
    assert list(counts.only("total").table["count"]) == [7, 3]
    assert counts.regions["Total"].population == 3_074_745 + 2_259_098


def test_files_that_start_on_different_dates_are_aligned_by_date(save):
    deaths = save([("Estado", *DAYS[5:8]), ("YUCATAN", 2, 0, 1)], "deaths.csv")
    table = brote.read(cases=save(CLEAN), deaths=deaths).table.pivot(
        index="date", columns="series", values="count"
    )
    assert table.loc["2020-03-06"].to_dict() == {"cases": 870, "deaths": 2}
    assert table["deaths"].isna().sum() == 17


def test_an_empty_cell_na_and_an_absent_date_are_missing_not_zero(save):
    lines = daily([5, "", 3, "NA", 0, 8, 2, 6])
    del lines[6]
    counts = brote.read(cases=save(lines))
    assert [(day.day, days, n) for _, day, days, n in rows(counts)] == [
        (1, 1, 5),
        (3, 1, 3),
        (5, 1, 0),
        (7, 1, 2),
        (8, 1, 6),
    ]
    assert any("missing (2)" in note for note in counts.notes)


TOTALS = [sum(CASES[: n + 1]) for n in range(20)]


def test_a_running_total_opens_and_is_differenced(save):
    counts = brote.read(cases=save(daily(TOTALS)))
    assert list(counts.table["count"]) == CASES
    assert list(counts.table["kind"]) == ["opening"] + ["new"] * 19
    later = brote.read(cases=save(daily(TOTALS)), since="2020-03-10")
    assert list(later.table["count"].cumsum()) == TOTALS[8:]
    assert list(later.repaired().table["count"]) == CASES[9:]


def test_a_total_that_falls_is_kept_and_noted_and_a_fit_keeps_the_total(save):
    counts = brote.read(cases=save(daily([*TOTALS, TOTALS[-1] - 300, TOTALS[-1] + 800])))
    assert counts.table["count"].iloc[-2] == -300
    assert any("falls in the total (1)" in note for note in counts.notes)
    repaired = counts.repaired().table["count"]
    assert repaired.min() > 0
    assert repaired.sum() == TOTALS[-1] + 800 - TOTALS[0]


def test_a_total_that_starts_again_each_year_is_not_a_correction(save):
    totals = [*range(100, 3100, 100), 90, 200, 320]
    table = brote.read(cases=save(daily(totals, "acumulados", dt.date(2021, 6, 12), 7))).table
    assert list(table["count"][-4:]) == [100, 90, 110, 120]


def test_weekly_counts_cover_seven_days_and_an_absent_week_is_missing(save):
    lines = daily([5, 9, 4, 12, 7, 3], step=7)
    del lines[4]
    assert [(days, n) for _, _, days, n in rows(brote.read(cases=save(lines)))] == [
        (7, 5),
        (7, 9),
        (7, 4),
        (7, 7),
        (7, 3),
    ]


def test_a_weekly_date_may_start_its_week(save):
    file = save(daily([5, 9, 4], step=7))
    assert rows(brote.read(cases=file, date_marks="start"))[0] == ("Total", dt.date(2020, 3, 7), 7, 5)
    assert len(brote.read(cases=file, date_marks="start", until="2020-03-20").table) == 2
    named = save(file.read_text(encoding="utf-8").replace("date", "week_start"))
    assert rows(brote.read(cases=named))[0][1] == dt.date(2020, 3, 7)


@pytest.mark.parametrize("between", ["", "0", None])
def test_daily_reports_that_turn_weekly_become_counts_over_seven_days(save, between):
    weeks = [value for total in (7000, 6500, 5200) for value in (*[between] * 6, total)]
    lines = [line for line in daily([*CASES, *weeks]) if "None" not in line]
    table = brote.read(cases=save(lines)).repaired().table
    assert list(table["days"]) == [1] * 20 + [7] * 3
    assert list(table["count"]) == [*CASES, 7000, 6500, 5200]


@pytest.mark.parametrize("across", [False, True])
def test_a_repeated_date_is_mended_where_the_sequence_makes_it_certain(save, across):
    dates = [*DAYS[:9], DAYS[2], *DAYS[10:]]
    down = [("fecha", "estado", "casos"), *((d, "Yucatán", n) for d, n in zip(dates, CASES, strict=True))]
    counts = brote.read(cases=save([("estado", *dates), ("Yucatán", *CASES)] if across else down))
    assert rows(counts) == EXPECTED
    assert any('"2020-03-03", was read as 10 Mar 2020' in note for note in counts.notes)


def test_any_other_repeated_date_is_an_error_that_names_the_column(save):
    with pytest.raises(InputError, match=r'columns 20 \("2020-03-19"\) and 21 \("2020-03-19"\)'):
        brote.read(cases=save([("estado", *DAYS[:19], DAYS[18]), ("Yucatán", *CASES)]))
    with pytest.raises(
        InputError, match=r'lines 21 and 22 give two counts for 2020-03-20 in the column "fecha"'
    ):
        brote.read(cases=save([*CLEAN, "2020-03-20,Yucatán,5"]))


def test_all_zeros_and_a_single_day_are_read_as_they_are(save):
    assert list(brote.read(cases=save(daily([0] * 30))).repaired().table["count"]) == [0] * 30
    assert rows(brote.read(cases=save(daily([4])))) == [("Total", DAYS[0], 1, 4)]


@pytest.mark.parametrize("name", ["=cmd()", "<script>", "../x", "@SUM(A1)", "-2+3", "NA"])
def test_a_hostile_name_stays_text_and_reads_back(save, command, name):
    file = save([("region", *DAYS[:3]), (name, 3, 1, 2), ("Other", 5, 2, 4)])
    code, printed, _ = command("read", f"cases={file}")
    assert code == 0
    assert not re.search(r'(?m)(^|,)"?[=+@-]', printed)
    back = brote.read(io.StringIO(printed))
    assert list(back.regions) == [name, "Other"]
    assert "<script>" not in back._repr_html_()


@pytest.mark.parametrize("future", [[1, 0, 2, 0, 1] * 30, ["junk", "1,5"], [-5000]])
def test_no_count_after_until_has_any_effect(save, future):
    alone = brote.read(cases=save(daily(TOTALS)), until="2020-03-20")
    longer = brote.read(cases=save(daily([*TOTALS, *(f'"{n}"' for n in future)])), until="2020-03-20")
    pd.testing.assert_frame_equal(alone.table, longer.table)
    assert alone.notes == longer.notes


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2020-03-21,Yucatán,about 9", r'line 22, column "casos": "about 9" is not a count'),
        ("2020-03-21,Yucatán,1,200", r"line 22: the row has 4 cells and the header has 3"),
        ("2020-03-41,Yucatán,9", r'line 22, column "fecha": "2020-03-41" is not a date'),
        ('2020-03-21,"Yucatán,9\n2020-03-22,Yucatán,8', r"line 22: a quotation mark is never closed"),
    ],
)
def test_a_broken_row_is_refused_with_its_line(save, line, message):
    with pytest.raises(InputError, match=message):
        brote.read(cases=save([*CLEAN, line]))


@pytest.mark.parametrize(
    ("name", "page"), [("Москва", "cp1251"), ("耗肯揭霸耗肯", "gbk"), ("茂誇表ゴカシェ", "cp932")]
)
def test_a_code_page_that_is_not_western_must_be_named(save, name, page):
    file = save(TEXT.replace("Yucatán", name), encoding=page)
    with pytest.raises(InputError, match="encoding="):
        brote.read(cases=file)
    assert list(brote.read(cases=file, encoding=page).regions) == [name]


def test_counts_dated_on_the_first_of_each_month_cover_that_month(save):
    counts = brote.read(
        cases=save(["date,cases", "2020-01-01,5", "2020-02-01,3", "2020-03-01,9", "2020-04-01,2"])
    )
    assert [(day.month, day.day, days) for _, day, days, _ in rows(counts)] == [
        (1, 31, 31),
        (2, 29, 29),
        (3, 31, 31),
        (4, 30, 30),
    ]
