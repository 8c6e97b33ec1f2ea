import datetime as dt
import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import brote
from brote import InputError
from brote.data.containers import _BLOCK

DAYS = [dt.date(2020, 3, 10) + dt.timedelta(days=n) for n in range(4)]


def series(counts, region=None, name="cases"):
    table = counts.only(*counts.select(region)).table
    return list(table.loc[table["series"] == name, "count"])


JHU = [
    "Province/State,Country/Region,Lat,Long,3/10/20,3/11/20,3/12/20,3/13/20",
    "Hubei,China,30.9,112.2,10,15,21,30",
    "Anhui,China,31.8,117.2,1,1,3,4",
    ",Mexico,23.6,-102.5,0,2,2,7",
    ',"Korea, South",35.9,127.7,5,6,9,9',
    ",France,46.2,2.2,4,8,9,20",
    "Reunion,France,-21.1,55.5,0,0,1,1",
]


def test_jhu_provinces_add_up_to_their_country(save):
    counts = brote.read(cases=save(JHU))
    assert list(counts.regions) == ["China", "Mexico", "Korea, South", "France"]
    assert series(counts, "China") == [11, 5, 8, 10]
    assert series(counts, "France") == [4, 4, 2, 11]
    assert series(brote.read(cases=save(JHU), region="Hubei")) == [10, 5, 6, 9]


def test_mexico_among_countries_is_the_country_and_not_the_state(save):
    counts = brote.read(cases=save(JHU), region="Mexico")
    assert (counts.country, counts.regions["Mexico"].population) == ("MX", 127_792_286)


def test_new_york_times_counties_are_told_apart_and_add_up_to_states(save):
    towns = [
        ("Washington", "Oregon", "41067", 2),
        ("Washington", "Utah", "49053", 3),
        ("Davis", "Utah", "49011", 5),
    ]
    days = pd.date_range("2020-03-01", periods=20).date
    lines = [(d, c, s, f, k * i, i // 5) for i, d in enumerate(days, 1) for c, s, f, k in towns]
    file = save(["date,county,state,fips,cases,deaths", *lines])
    counts = brote.read(cases=file, deaths=file)
    assert list(counts.regions) == ["Washington (41067)", "Washington (49053)", "Davis"]
    assert series(counts, "49053") == [3] * 20
    assert sum(series(counts, "Davis", "deaths")) == 4
    assert series(brote.read(cases=file, region="Utah")) == [8] * 20


def test_our_world_in_data_gives_new_counts_populations_and_aggregates(save):
    header = "iso_code,continent,location,date,total_cases,new_cases,new_cases_smoothed,"
    header += "new_cases_per_million,population"
    places = [
        ("PER", "South America", "Peru", 33e6),
        ("OWID_SAM", "", "South America", 4e8),
        ("CHL", "South America", "Chile", 19e6),
    ]
    lines = [
        (*p[:3], d, 100 + i, n, 1.143, 0.2, p[3])
        for p in places
        for i, (d, n) in enumerate(zip(DAYS, [4, 1, 3, 2], strict=True))
    ]
    counts = brote.read(cases=save([header, *lines]))
    assert counts.select("all") == ("Peru", "Chile")
    assert series(counts, "PER") == [4, 1, 3, 2]
    assert counts.regions["Peru"].population == 33e6


def test_hubverse_target_data_give_the_latest_release_of_the_target(save):
    weeks = pd.date_range("2024-01-06", periods=3, freq="7D").date
    lines = [
        (release, target, week, code, name, n + extra + 100 * ("death" in target))
        for release, extra in (("2024-01-27", 0), ("2024-02-03", 1))
        for target in ("wk inc flu hosp", "wk inc flu death")
        for code, name in (("06", "California"), ("US", "US"), ("48", "Texas"))
        for week, n in zip(weeks, (9, 4, 6), strict=True)
    ]
    counts = brote.read(
        admissions=save(["as_of,target,target_end_date,location,location_name,observation", *lines])
    )
    assert series(counts, "06", "admissions") == [10, 5, 7]
    assert counts.select("all") == ("California", "Texas")
    assert set(counts.table["days"]) == {7}


def test_suma_is_a_town_in_yucatan_and_elsewhere_a_sum(save):
    def file(state, counts):
        rows = [f"2021-01-0{day},{state},{town},{n}" for day in (1, 2) for town, n in counts.items()]
        return save(["fecha,estado,municipio,casos_nuevos", *rows, "2021-01-01,Colima,Minatitlán,1"])

    yucatan = file("Yucatán", {"Mérida": 9, "Suma": 1, "Tekax": 3})
    assert "Suma" in brote.read(cases=yucatan, region_column="municipio").select("all")
    assert series(brote.read(cases=yucatan, region_column="estado"), "Yucatán") == [13, 13]
    sonora = file("Sonora", {"Cajeme": 9, "Guaymas": 3, "Suma": 12})
    assert "Suma" not in brote.read(cases=sonora, region_column="municipio").select("all")
    assert series(brote.read(cases=sonora, region_column="estado"), "Sonora") == [12, 12]


def test_a_numbered_place_is_a_region_and_an_age_group_is_not(save):
    heading = "fecha,Norte_cas,Sur_cas,Zona 3_cas,mayores 65_cas,under 5_cas,18_29_cas"
    counts = brote.read(cases=save([heading, "2021-01-01,9,4,7,1,1,2", "2021-01-02,5,3,2,1,0,1"]))
    assert set(counts.regions) == {"Norte", "Sur", "Zona 3"}
    assert series(counts, "Zona 3", "cases") == [7, 2]


def test_epidemiological_weeks_end_on_saturday_and_have_a_week_53(save):
    lines = [
        "Año,Semana,LIMA_cas,PIURA_cas,0_17_cas,LIMA_fal,PIURA_fal",
        "2020,52,9,4,1,1,0",
        ",53,5,6,1,2,1",
        "2021,1,7,2,1,0,0",
    ]
    counts = brote.read(cases=save(lines), deaths=save(lines))
    assert list(counts.regions) == ["Lima", "Piura"]
    assert series(counts, "Lima", "deaths") == [1, 2, 0]
    assert [f"{day:%F}" for day in counts.table["date"][:3]] == ["2020-12-26", "2021-01-02", "2021-01-09"]
    assert brote.read(cases=save(lines), week_system="iso").table["date"][1] == pd.Timestamp("2021-01-03")


@pytest.mark.parametrize(
    ("form", "end"),
    [("2021-W{:02}", "2021-01-10"), ("2021{:02}", "2021-01-09"), ("2021-{:02}", "2021-01-09")],
)
def test_year_and_week_may_share_a_cell(save, form, end):
    table = brote.read(
        cases=save(["week,cases", *((form.format(w), n) for w, n in ((1, 9), (2, 4), (3, 6)))])
    ).table
    assert (table["date"][0], list(table["days"])) == (pd.Timestamp(end), [7, 7, 7])


def test_a_week_53_that_the_year_lacks_names_the_other_system(save):
    with pytest.raises(InputError, match=r'2015 has no week 53.*week_system="iso"'):
        brote.read(cases=save(["year,week,cases", "2015,52,4", "2015,53,2"]))


def test_year_month_and_day_may_have_a_column_each(save):
    table = brote.read(cases=save(["year,month,day,cases", "2020,2,29,5", "2020,3,1,2"])).table
    assert list(table["date"]) == [pd.Timestamp("2020-02-29"), pd.Timestamp("2020-03-01")]


@pytest.mark.parametrize(
    "lines", [["day,cases", "1,3", "2,8", "3,5"], ["day,1,2,3", "cases,3,8,5"], ["1 3", "2 8", "3 5"]]
)
def test_day_numbers_need_no_dates_and_read_back(save, lines):
    counts = brote.read(cases=save(lines))
    assert not counts.dated
    assert counts.to_csv().splitlines()[1:] == [
        "Total,cases,1,1,3,new",
        "Total,cases,2,1,8,new",
        "Total,cases,3,1,5,new",
    ]
    assert not brote.read(io.StringIO(counts.to_csv())).dated
    assert series(brote.read(cases=save(lines), since=2)) == [8, 5]


def test_a_column_for_each_region(save):
    counts = brote.read(
        cases=save(
            [
                "date,North,South,Total",
                *((d, n, 2 * n, 3 * n) for d, n in zip(DAYS, (4, 1, 3, 2), strict=True)),
            ]
        )
    )
    assert counts.select("all") == ("North", "South")
    assert series(counts, "south") == [8, 2, 6, 4]


def test_a_row_for_each_series(save):
    file = save([("", *DAYS), ("Casos", 4, 1, 3, 2), ("Defunciones", 1, 0, 0, 1)])
    assert series(brote.read(cases=file, deaths=file), name="deaths") == [1, 0, 0, 1]


def test_a_column_of_deaths_is_not_taken_for_cases(save):
    with pytest.raises(InputError, match=r'which column holds "cases".*"muertes".*column={"cases": NAME}'):
        brote.read(cases=save(["fecha,muertes", *zip(DAYS, (4, 1, 3, 2), strict=True)]))


def test_sexes_add_up_unless_the_file_has_their_total(save):
    parts = [
        (d, sex, n + extra)
        for d, n in zip(DAYS, (4, 1, 3, 2), strict=True)
        for sex, extra in (("F", 0), ("M", 1))
    ]
    assert series(brote.read(cases=save(["date,sex,cases", *parts]))) == [9, 3, 7, 5]
    totals = [(d, "Total", n) for d, n in zip(DAYS, (10, 3, 7, 5), strict=True)]
    assert series(brote.read(cases=save(["date,sex,cases", *parts, *totals]))) == [10, 3, 7, 5]


def test_rows_of_two_diseases_must_be_chosen_or_added(save):
    lines = [
        (d, "Piura", disease, n * k)
        for d, n in zip(DAYS, (4, 1, 3, 2), strict=True)
        for disease, k in (("dengue", 1), ("zika", 2))
    ]
    file = save(["fecha,departamento,enfermedad,casos", *lines])
    with pytest.raises(InputError, match=r'where={"enfermedad": "dengue"}.*add_up="enfermedad"'):
        brote.read(cases=file)
    assert series(brote.read(cases=file, where={"enfermedad": "Zika"})) == [8, 2, 6, 4]
    assert series(brote.read(cases=file, add_up="enfermedad")) == [12, 3, 9, 6]
    with pytest.raises(InputError, match='"enfermedad" holds "dengue", "zika"'):
        brote.read(cases=file, where={"enfermedad": "malaria"})


def test_a_file_with_no_regions_is_never_passed_off_as_one_of_anothers(save):
    states = save([("estado", *DAYS), ("Sonora", 4, 1, 3, 2), ("Jalisco", 9, 2, 5, 1)])
    nation = save(["date,deaths", *zip(DAYS, (4, 1, 3, 2), strict=True)], "deaths.csv")
    assert brote.read(cases=states, deaths=nation, region="Sonora").series == ("cases",)


def test_population_comes_from_the_option_then_the_file_then_the_country(save):
    lines = [
        ("estado", "poblacion", *DAYS),
        ("Sonora", '"3,000,000"', 4, 1, 3, 2),
        ("Jalisco", "", 9, 2, 5, 1),
    ]
    assert [r.population for r in brote.read(cases=save(lines)).regions.values()] == [3e6, 8_409_693]
    assert brote.read(cases=save(lines), region="son", population=500).regions["Sonora"].population == 500
    with pytest.raises(InputError, match="`region`"):
        brote.read(cases=save(lines), population=500)


def dge(people=600, confirmed="CLASIFICACION_FINAL", form="%Y-%m-%d"):
    random = np.random.default_rng(1)

    def dates():
        return pd.date_range("2020-04-01", periods=30)[random.integers(0, 30, people)].strftime(form)

    return pd.DataFrame(
        {
            "FECHA_ACTUALIZACION": "2020-05-02",
            "ENTIDAD_UM": "01",
            "ENTIDAD_RES": random.choice(["09", "26"], people),
            "MUNICIPIO_RES": random.choice(["030", "002"], people),
            "TIPO_PACIENTE": random.integers(1, 3, people),
            "FECHA_INGRESO": dates(),
            "FECHA_SINTOMAS": dates(),
            "FECHA_DEF": np.where(random.random(people) < 0.1, dates(), "9999-99-99"),
            "PAIS_NACIONALIDAD": "México",
            confirmed: random.integers(1, 8, people),
        }
    )


def by_day(dates, form="%Y-%m-%d"):
    times = Counter(dates)
    return [times[day.strftime(form)] for day in pd.date_range("2020-04-01", periods=30)]


@pytest.mark.parametrize(
    ("confirmed", "most", "form", "encoding"),
    [
        ("CLASIFICACION_FINAL", 3, "%Y-%m-%d", "utf-8"),
        ("CLASIFICACION_FINAL_COVID", 3, "%d/%m/%Y", "utf-8"),
        ("RESULTADO", 1, "%Y-%m-%d", "latin-1"),
    ],
)
def test_a_dge_list_counts_confirmed_people_by_state(save, confirmed, most, form, encoding):
    people = dge(confirmed=confirmed, form=form)
    file = save(people.to_csv(index=False), encoding=encoding)
    counts = brote.read(cases=file, deaths=file)
    sonora = people[(people[confirmed] <= most) & (people["ENTIDAD_RES"] == "26")]
    assert list(counts.regions) == ["Ciudad de México", "Sonora"]
    assert series(counts, "Sonora") == by_day(sonora["FECHA_INGRESO"], form)
    assert series(counts, "Sonora", "deaths") == by_day(sonora["FECHA_DEF"], form)
    onset = brote.read(cases=file, column={"cases": "FECHA_SINTOMAS"})
    assert series(onset, "Sonora") == by_day(sonora["FECHA_SINTOMAS"], form)
    assert sum(series(brote.read(cases=file, region="Nacional"))) == (people[confirmed] <= most).sum()


def test_a_dge_list_gives_the_four_series_of_hermosillo(save, command):
    people = dge()
    file = save(people.to_csv(index=False))
    names = ("onsets", "admissions", "ambulatory", "deaths")
    _, printed, _ = command("read", *(f"{name}={file}" for name in names), "--region", "26030")
    counts = brote.read(io.StringIO(printed))
    town = people.query("CLASIFICACION_FINAL <= 3 and ENTIDAD_RES == '26' and MUNICIPIO_RES == '030'")
    assert [series(counts, name=name) for name in names] == [
        by_day(town["FECHA_SINTOMAS"]),
        by_day(town.query("TIPO_PACIENTE == 2")["FECHA_INGRESO"]),
        by_day(town.query("TIPO_PACIENTE == 1")["FECHA_INGRESO"]),
        by_day(town["FECHA_DEF"]),
    ]
    assert list(brote.read(cases=file, region_column="MUNICIPIO_RES").regions) == [
        "09002",
        "09030",
        "26002",
        "26030",
    ]


def test_a_list_of_several_blocks_is_counted_whole(save):
    people = dge(2000).assign(NOTA='a "long"\nremark ' + "x" * 5000)
    file = save(people.to_csv(index=False, lineterminator="\r\n"))
    assert file.stat().st_size > _BLOCK
    assert brote.read(cases=file).table["count"].sum() == (people["CLASIFICACION_FINAL"] <= 3).sum()


def test_minsa_lists_count_by_department_and_note_people_with_no_date(save):
    cases = [
        "FECHA_CORTE;DEPARTAMENTO;PROVINCIA;METODODX;EDAD;FECHA_RESULTADO",
        "20220101;LIMA;LIMA;PCR;30;20200310",
    ]
    cases += [
        "20220101;LIMA REGION;HUAURA;AG;41;20200310",
        "20220101;PIURA;PIURA;PR;8;20200313",
        "20220101;LIMA;LIMA;PR;8;",
    ]
    deaths = [
        "FECHA_CORTE;FECHA_FALLECIMIENTO;EDAD_DECLARADA;DEPARTAMENTO",
        "20220101;20200312;70;LIMA",
        "20220101;20200313;81;PIURA",
    ]
    counts = brote.read(cases=save(cases), deaths=save(deaths, "deaths.csv"))
    assert (counts.country, series(counts, "Lima"), series(counts, "Piura")) == (
        "PE",
        [2, 0, 0, 0],
        [0, 0, 0, 1],
    )
    assert series(counts, "Lima", "deaths") == [1, 0]
    assert any("no usable date (1)" in note for note in counts.notes)
    with pytest.raises(InputError, match='gives cases but not "deaths"'):
        brote.read(deaths=save(cases))


def test_any_other_list_is_read_by_naming_its_columns_and_an_absent_date_is_zero(save):
    lines = [
        "name,fell_ill,seen,ward,weight",
        "Ana,2020-03-10,2020-03-12,A,61",
        "Luis,2020-03-10,2020-03-11,A,80",
        "Eva,2020-03-13,2020-03-13,B,55",
    ]
    counts = brote.read(cases=save(lines), date_column="fell_ill", region_column="ward")
    assert (series(counts, "A"), series(counts, "B")) == ([2, 0, 0, 0], [0, 0, 0, 1])
    assert series(brote.read(cases=save(lines), column={"cases": "seen"})) == [1, 1, 1]


def test_a_table_of_unreadable_counts_is_not_taken_for_a_list_of_people(save):
    with pytest.raises(InputError, match="is not a count"):
        brote.read(cases=save(["date,state,cases", *((d, s, "many") for d in DAYS for s in "AB")]))


def test_a_list_by_year_and_week_gives_weekly_counts(save):
    people = [("PIURA", 2023, week, age) for age, week in enumerate([1, 1, 3, 1, 3, 4], 20)]
    table = brote.read(cases=save(["departamento,ano,semana,edad", *people])).table
    assert list(zip(table["date"].dt.day, table["days"], table["count"], strict=True)) == [
        (7, 7, 3),
        (14, 7, 0),
        (21, 7, 2),
        (28, 7, 1),
    ]


def test_a_mistyped_year_in_a_list_does_not_add_years_of_zeros(save):
    people = dge()
    people.loc[0, ["FECHA_INGRESO", "CLASIFICACION_FINAL"]] = "2030-04-05", 3
    counts = brote.read(cases=save(people.to_csv(index=False)))
    assert counts.table["date"].max() == pd.Timestamp("2020-04-30")
    assert any("no usable date (1)" in note for note in counts.notes)


def test_the_number_of_a_case_is_not_a_count(save):
    people = [(n, DAYS[day], "Sonora") for n, day in enumerate([0, 0, 0, 1, 3, 3, 2], 1)]
    assert series(brote.read(cases=save(["caso,fecha,estado", *people]))) == [3, 1, 1, 2]


@pytest.mark.parametrize("heading", ["{}", "SE {}"])
def test_weeks_across_and_a_row_for_each_year(save, heading):
    header = ("año", *(heading.format(week) for week in range(1, 54)))
    table = brote.read(cases=save([header, (2020, *[5, 2] * 26, 9), (2021, *[4, 1] * 26, "")])).table
    assert list(table["count"]) == [*[5, 2] * 26, 9, *[4, 1] * 26]
    assert list(table["date"]) == list(pd.date_range("2020-01-04", periods=105, freq="7D"))


def test_a_header_of_two_rows_gives_each_region_its_series(save):
    lines = [
        "fecha,Sonora,,Jalisco,",
        ",casos,muertes,casos,muertes",
        *((d, 9 * n, n, 7 * n, 0) for d, n in zip(DAYS, (4, 1, 3, 2), strict=True)),
    ]
    counts = brote.read(cases=save(lines), deaths=save(lines))
    assert (series(counts, "Sonora", "deaths"), series(counts, "Jalisco")) == ([4, 1, 3, 2], [28, 7, 21, 14])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["region,2018,2019,2020", "A,5,3,9"], "a column for each year"),
        (["semana,casos,muertes", "51,5,1", "52,3,0", "1,9,1"], 'Add a column "year"'),
        (["date,value", "2020-03-01,5", "2020-03-02,3"], "the same counts for cases and deaths"),
    ],
)
def test_what_would_be_misread_is_refused(save, lines, message):
    with pytest.raises(InputError, match=message):
        brote.read(cases=save(lines), deaths=save(lines))


def test_until_well_past_the_data_is_refused(save):
    file = save(["date,cases", *zip(DAYS, (4, 1, 3, 2), strict=True)])
    assert series(brote.read(cases=file, until="2020-03-15")) == [4, 1, 3, 2]
    with pytest.raises(InputError, match="past the data, which end on 2020-03-13"):
        brote.read(cases=file, until="2021-03-13")
