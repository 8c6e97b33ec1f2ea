import datetime as dt
import gzip
import hashlib
import io
import lzma
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import brote
from brote import InputError
from brote.data import limits

FRAME = pd.DataFrame(
    {
        "fecha": pd.date_range("2020-03-01", periods=5),
        "estado": "Yucatán",
        "casos": [1204, 980, None, 1.234, 7],
    }
)
CSV = FRAME.to_csv(index=False).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(engine, sheets=None):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for title, frame in (sheets or {"Hoja1": FRAME}).items():
            frame.to_excel(writer, sheet_name=title, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Hoja1")
    for r, row in enumerate([FRAME.columns, *FRAME.to_numpy()]):
        for c, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(r, c, value, xlwt.easyxf(num_format_str="D/M/YY" if c == 0 else "General"))
    book.save(buffer)
    return buffer.getvalue()


CONTAINERS = {
    "xlsx": lambda: workbook("openpyxl"),
    "ods": lambda: workbook("odf"),
    "xls": xls,
    "parquet": FRAME.to_parquet,
    "indexed parquet": FRAME.set_index("fecha").to_parquet,
    "gz": lambda: gzip.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(
        {"datos/a.csv": CSV, "__MACOSX/._a.csv": b"\0", "diccionario.xlsx": b"", "info.pdf": b""}
    ),
    "xlsx in zip": lambda: zipped({"a.xlsx": workbook("openpyxl")}),
}


def check(counts):
    assert list(counts.regions) == ["Yucatán"]
    assert list(zip(counts.table["date"].dt.day, counts.table["count"], strict=True)) == [
        (1, 1204),
        (2, 980),
        (4, 1.234),
        (5, 7),
    ]


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_container_is_known_by_its_content(save, container):
    content = CONTAINERS[container]()
    counts = brote.read(cases=save(content, "año 2020.dat"))
    check(counts)
    assert counts.inputs == (("cases", "año 2020.dat", hashlib.sha256(content).hexdigest()),)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index(["fecha", "estado"]),
        FRAME.convert_dtypes(),
        FRAME.pivot(index="estado", columns="fecha", values="casos"),
    ],
)
def test_a_dataframe_is_read_with_its_index(frame):
    check(brote.read(cases=frame))


def test_standard_input_can_hold_two_series(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("date,cases,deaths\n2020-03-01,5,1\n2020-03-02,2,0\n"))
    code, printed, notes = command("read", "cases=-", "deaths=-")
    assert (code, printed.splitlines()[3]) == (0, "Total,deaths,2020-03-01,1,1,new")
    assert "standard input" in notes


def test_a_sheet_is_chosen_by_its_series_or_by_name(save):
    other = FRAME.rename(columns={"casos": "total"}).assign(total=[3, 1, 0, 2, 0])
    file = save(
        workbook(
            "openpyxl", {"Notas": pd.DataFrame({"Fuente": ["DGE"]}), "Casos": FRAME, "Defunciones": other}
        )
    )
    assert brote.read(cases=file, deaths=file).table.groupby("series")["count"].max().to_dict() == {
        "cases": 1204,
        "deaths": 3,
    }
    with pytest.raises(InputError, match=r'"Casos", "Defunciones".*sheet={"sick": NAME}'):
        brote.read(sick=file)
    assert brote.read(sick=file, sheet="defunciones").table["count"].sum() == 6


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_file_cut_short_is_refused(save, container):
    content = CONTAINERS[container]()
    with pytest.raises(InputError, match="damaged"):
        brote.read(cases=save(content[: len(content) // 2]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"date,cases\n", "nothing under its first row"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"<!DOCTYPE html><p>404", "a web page"),
        (b'[{"date": "2020-03-01"}]', "JSON"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (b"region,population\nA,5\n", "no dates"),
    ],
)
def test_what_is_not_a_table_of_counts_is_named(save, content, message):
    with pytest.raises(InputError, match=message):
        brote.read(cases=save(content))


def test_a_missing_file_gets_the_nearest_name(save):
    with pytest.raises(InputError, match=r'Did you mean "cases\.csv"'):
        brote.read(cases=save(CSV).with_name("case.csv"))


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda text: zipped({"a.csv": text}), lambda text: zipped({"[Content_Types].xml": text})],
)
def test_a_file_that_unpacks_huge_is_refused(save, pack):
    with pytest.raises(InputError, match="unpacks to more than 300 times its size"):
        brote.read(cases=save(pack(b"date,cases\n" + b"2020-03-01,0\n" * 4_000_000)))


def test_a_workbook_with_a_cell_in_its_far_corner_is_refused(save):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(buffer)
    with pytest.raises(InputError, match="cells in a sheet"):
        brote.read(cases=save(buffer.getvalue()))


def test_an_ods_that_repeats_a_cell_a_billion_times_is_refused(save):
    with zipfile.ZipFile(io.BytesIO(workbook("odf"))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    row = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value="1" '
        b'table:number-columns-repeated="1000" office:value-type="float"/></table:table-row>'
    )
    members["content.xml"] = members["content.xml"].replace(b"</table:table>", row + b"</table:table>")
    with pytest.raises(InputError, match="more than 60,000,000 cells"):
        brote.read(cases=save(zipped(members)))


def test_limits_on_days_regions_and_lines_are_stated(save):
    with pytest.raises(InputError, match="1900-01-01 to 2100-01-01, past brote's limit of 40,000 days"):
        brote.read(cases=save(["date,cases", "1900-01-01,5", "2100-01-01,2"]))
    with pytest.raises(InputError, match="more than 50,000 regions"):
        brote.read(
            cases=save(["date,region,cases", *(f"2020-03-01,r{n},1" for n in range(limits.REGIONS + 1))])
        )
    with pytest.raises(InputError, match="more than 4 MB on one line"):
        brote.read(cases=save("a," * 3_000_000))
    with pytest.raises(InputError, match="more than 50,000 columns"):
        brote.read(cases=save("a," * 60_000 + "\n1,2\n"))
    with pytest.raises(InputError, match=r'line 4.*"1000000000" is not a date'):
        brote.read(cases=save(["day,cases", "1,5", "2,3", "1000000000,2"]))


def test_a_list_that_would_fill_billions_of_days_with_zeros_is_refused(save):
    lines = [f"{dt.date(1950, 1, 1) + dt.timedelta(days=10 * n)},r{n}" for n in range(3000)]
    with pytest.raises(InputError, match="more than 30,000,000 counts"):
        brote.read(cases=save(["date,region", *lines]), layout="people")
