"""Counts kept by age or any other dimension, and the places of more countries."""

import io

import numpy as np
import pandas as pd
import pytest

import brote
from brote import InputError
from brote.data import places

DAYS = pd.date_range("2024-03-01", periods=20)
AGES = ["menores de 5", "5 a 19", "20 a 59", "60 y más"]
WIDE = pd.DataFrame(np.random.default_rng(1).poisson([5, 20, 60, 9], (20, 4)), DAYS.rename("fecha"), AGES)
GROUPS = {"age": "0-19,20-59,60+"}


def layouts():
    with_total = WIDE.assign(Gesamtzahl=WIDE.sum(axis=1))
    long = with_total.rename_axis(columns="grupo").stack().rename("casos").reset_index()
    people = WIDE.set_axis([3, 19, 20, 75], axis=1).rename_axis(columns="edad").stack()
    return {
        "long": long,
        "headings": WIDE.add_prefix("casos ").reset_index(),
        "across": with_total.set_axis(DAYS.strftime("%F")).T.rename_axis("grupo").reset_index(),
        "people": people.index.repeat(people).to_frame(index=False),
    }


@pytest.mark.parametrize("layout", layouts())
def test_ages_go_into_the_groups_that_are_asked_for_in_any_layout(layout):
    counts = brote.read(cases=layouts()[layout], groups=GROUPS)
    got = counts.table.pivot(index="date", columns="age", values="count")
    assert (counts.by, list(got)) == (("age",), ["0-19", "20-59", "60+"])
    np.testing.assert_array_equal(got.T, [WIDE[AGES[0]] + WIDE[AGES[1]], WIDE[AGES[2]], WIDE[AGES[3]]])
    assert list(counts.totals().table["count"]) == list(WIDE.sum(axis=1))
    pd.testing.assert_frame_equal(counts.totals().table, brote.read(cases=layouts()[layout]).table)


def test_the_files_own_groups_are_printed_and_read_back(save, command):
    _, printed, _ = command(
        "read", f"cases={save(layouts()['long'].to_csv(index=False))}", "--by", "age=grupo"
    )
    back = brote.read(io.StringIO(printed))
    assert printed.startswith("region,series,age,date,") and back.to_csv() == printed
    assert list(back.table["age"].unique()) == ["0-4", "5-19", "20-59", "60+"]


def test_running_totals_by_group_add_up_to_a_running_total():
    counts = brote.read(cases=WIDE.cumsum().reset_index(), by="age", since="2024-03-05")
    totals = counts.totals().table
    assert list(totals["count"].cumsum()) == list(WIDE.sum(axis=1).cumsum()[3:])
    assert list(totals["kind"][:2]) == ["opening", "new"]


def test_a_group_with_no_row_is_zero_in_a_file_that_never_writes_zero():
    rows = [
        (day, strain, 3) for day in DAYS[:4] for strain in ("old", "new") if (day, strain) != (DAYS[0], "new")
    ]
    counts = brote.read(
        cases=pd.DataFrame(rows, columns=["date", "variant", "new_cases"]), by={"strain": "variant"}
    )
    assert list(counts.table.query("strain == 'new'")["count"]) == [0, 3, 3, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": {"age": "0-14,15+"}}, 'cuts through its group "5-19"'),
        ({"groups": {"age": "0-19,15+"}}, "overlap"),
        ({"by": "strain"}, 'by={"strain": COLUMN}'),
        ({"by": {"date": "grupo"}}, 'cannot keep a dimension called "date"'),
    ],
)
def test_groups_that_the_file_cannot_give_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        brote.read(cases=layouts()["long"], **options)


@pytest.mark.parametrize(
    ("names", "country", "asked", "region"),
    [
        (["01", "06", "48", "US"], "US", "TX", ("Texas", "48", 31_290_831)),
        (["AL", "PA", "SC", "NY", "MA"], "US", "alabama", ("Alabama", "01", 5_157_699)),
        (["AL", "PA", "SC", "SP", "MA"], "BR", "Sao Paulo", ("São Paulo", "35", 44_411_238)),
    ],
)
def test_codes_and_abbreviations_tell_the_states_of_the_us_and_brazil(names, country, asked, region):
    rows = [(day, name, 7) for day in DAYS[:2] for name in names]
    counts = brote.read(cases=pd.DataFrame(rows, columns=["date", "location", "cases"]), region=asked)
    assert (counts.country, *((r.name, r.code, r.population) for r in counts.regions.values())) == (
        country,
        region,
    )


def test_brazils_states_add_up_to_its_census():
    assert (
        sum(places.find(name, "BR").population for name in places.names("BR"))
        == places.nation("BR").population
    )


def test_a_first_row_with_a_known_word_is_no_header_though_cells_below_are_empty(save):
    rows = [
        "name,code,alias,population",
        "Peña Alta,01,PA|Alta,12000",
        "Río Bajo,02,Bajo,9000",
        "Juan,03,,54",
    ]
    counts = pd.DataFrame([(day, "PA", 7) for day in DAYS[:2]], columns=["date", "region", "cases"])
    assert brote.read(cases=counts, places=save(rows, "p.csv")).regions["Peña Alta"].population == 12_000


def test_a_list_of_places_gives_names_codes_aliases_and_populations(save):
    listed = save(
        ["name,code,alias,population", "Boaco,50,BO|Boaco Viejo,185013", "Rivas,80,,182645"], "p.csv"
    )
    rows = [(day, name, 7) for day in DAYS[:2] for name in ("BO", "80", "Elsewhere")]
    counts = brote.read(cases=pd.DataFrame(rows, columns=["date", "region", "cases"]), places=listed)
    assert [(r.name, r.population) for r in counts.regions.values()] == [
        ("Boaco", 185_013),
        ("Rivas", 182_645),
        ("Elsewhere", None),
    ]
    assert counts.select(["boaco viejo", "50"]) == ("Boaco",)
    with pytest.raises(InputError, match='line 2, column "population": "many" is not a number of people'):
        brote.read(cases=WIDE.reset_index(), places=save(["name,population", "Boaco,many"], "p.csv"))
