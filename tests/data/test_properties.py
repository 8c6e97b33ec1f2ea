import datetime as dt
import gzip
import io

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import brote
from benchmarks.fuzz_reader import attempt

NAMES = ["Río Alto", "Peña, La", "O'Neil", "=1+1", "NA", 'El "Paso"', "San Juan 2", "a;b", "Mayo"]
FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%Y-%m-%d 00:00:00"]


@st.composite
def tables(draw):
    """Counts by date and region. Each region falls often enough to be plainly new counts."""
    regions = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    step, length = draw(st.sampled_from([1, 7])), draw(st.integers(30, 45))
    start = draw(st.dates(dt.date(1975, 1, 1), dt.date(2040, 1, 1)))
    start += dt.timedelta(days=(5 - start.weekday()) % 7)
    top = draw(st.sampled_from([3, 3000]))
    values = st.lists(st.integers(1, top), min_size=length, max_size=length)
    counts = {name: [n + top * (i % 2) for i, n in enumerate(draw(values))] for name in regions}
    return pd.DataFrame(counts, pd.date_range(start, periods=length, freq=f"{step}D")), step


def written(table, layout, form):
    dated = table.set_axis(table.index.strftime(form)).rename_axis(index="fecha", columns="region")
    if layout == "across":
        return dated.T.reset_index()
    if layout == "down":
        return dated.reset_index()
    if layout == "weeks":
        middle = table.index - pd.Timedelta(days=3)  # a week belongs to the year of its Wednesday
        return table.add_suffix("_cas").assign(year=middle.year, epi_week=(middle.day_of_year - 1) // 7 + 1)
    long = dated.stack().rename("casos").reset_index()
    return long if layout == "long" else long.loc[long.index.repeat(long["casos"]), ["fecha", "region"]]


@settings(max_examples=150)
@given(tables(), st.data())
def test_any_table_written_in_any_layout_reads_back(drawn, data):
    table, step = drawn
    layouts = ["across", "down", "long"]
    if step == 7 and "=1+1" not in table:  # digits and signs before _cas are an age group
        layouts.append("weeks")
    if step == 1 and table.max().max() < 10:
        layouts.append("people")
    layout, form = data.draw(st.sampled_from(layouts)), data.draw(st.sampled_from(FORMS))
    cumulative = layout != "people" and data.draw(st.booleans())
    frame = written(table.cumsum() if cumulative else table, layout, form)
    if layout != "across" and data.draw(st.booleans()):
        frame = frame.sample(frac=1, random_state=1)
    text = frame.to_csv(
        index=False,
        sep=data.draw(st.sampled_from(",;\t|")),
        lineterminator=data.draw(st.sampled_from(["\n", "\r\n"])),
    )
    text = (
        data.draw(st.sampled_from(["", "Informe semanal\n\n"]))
        + text
        + data.draw(st.sampled_from(["", "\nFuente: DGE\n"]))
    )
    content = text.encode(data.draw(st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"])))
    source = data.draw(st.sampled_from([frame, io.BytesIO(content), io.BytesIO(gzip.compress(content))]))

    counts = brote.read(cases=source)
    got = counts.table.pivot(index="date", columns="region", values="count")
    assert got.to_dict() == table.to_dict()
    assert set(counts.table.query("kind == 'new'")["days"]) == {step}
    assert (counts.table["kind"] == "opening").sum() == cumulative * table.shape[1]
    pd.testing.assert_frame_equal(brote.read(io.StringIO(counts.to_csv())).table, counts.table)


def test_a_damaged_file_gives_counts_or_a_clear_error():
    outcomes = [attempt(seed) for seed in range(400)]  # anything but InputError is raised
    assert 40 < sum(outcomes) < 360
    for seed in (2244, 3464, 3485, 3806, 3853):  # each once found a fault
        attempt(seed)
