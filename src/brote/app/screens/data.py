"""Data: drop in files, see what brote understood, correct a guess, and pick the region."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, reactive, render, req

import brote
from brote.app import options, reading
from brote.app import widgets as w
from brote.app.jobs import Progress
from brote.app.reading import Row
from brote.app.workspace import Source, Workspace
from brote.data import Counts
from brote.data.places import fold
from brote.data.table import ALL
from brote.nowcasting import explained, late_reports, late_warnings
from brote.reporting import Bullets, Figure, Page, Plot, Points, Section, Table
from brote.reporting.names import series_name, series_title, time_title, timeline, when
from brote.reporting.run.trust import SIMULATED
from brote.text import Text

EXAMPLE = "example.csv"


def layout() -> Tag:
    fields = [w.option(name) for name in options.READING]
    more = tags.details(w.words(Text("More ways to correct a guess"), "summary"), fields[4:])
    controls = [
        w.drop_zone(
            "data_files", Text("Drop your files here, or choose them: CSV, Excel, zip"), multiple=True
        ),
        w.button("example", Text("Use the simulated example")),
        w.slot("region_picker"),
        w.slot("series_rows"),
        w.slot("release_zones"),
        w.form("read_options", tags.fieldset(tags.div(fields[:4], class_="pair"), more)),
        w.drop_zone("places_file", Text("Your own places: drop a table of name, code and population")),
        w.slot("places_given"),
    ]
    return w.screen(controls, [w.slot("data_status"), w.slot("data_answers"), w.slot("data_result")])


def serve(input: Inputs, work: Workspace) -> None:
    guess, reader = work.job(), work.job()
    files = reactive.Value[tuple[str, ...]](())
    chosen = reactive.Value[list[Row]]([])  # what is read
    shown = reactive.Value[list[Row]]([])  # what the form was last drawn from
    arrived: list[Any] = []  # drops not yet among the rows: more may come while one is being looked at
    releases = reactive.Value[dict[str, float]]({})  # SERIES/FILE -> its size
    places = reactive.Value[dict[str, float]]({})  # its one file -> its size
    example_options: dict[str, str] = {}

    @reactive.effect
    @reactive.event(input.data_files)
    def _() -> None:
        arrived.append(input.data_files())
        sent, rows = list(arrived), [row for row in chosen() if row.file != EXAMPLE]

        def add(progress: Progress) -> tuple[list[Row], list[str]]:
            found = rows
            for drop in sent:
                paths = {file["name"]: work.uploads.path(file["name"], file["size"]) for file in drop}
                for name, path in paths.items():
                    found = reading.with_upload(found, name, path, together=paths)
            return found, [file["name"] for drop in sent for file in drop]

        guess.start(add)

    @reactive.effect
    @reactive.event(guess.running)
    def _() -> None:
        if not guess.running():
            arrived.clear()

    @reactive.effect
    @reactive.event(input.example)
    def _() -> None:
        def make(progress: Progress) -> tuple[list[Row], list[str]]:
            counts = brote.example()
            (region,) = counts.regions.values()
            work.uploads.keep(EXAMPLE, counts.to_csv())
            example_options.update(population=f"{region.population:.0f}", country=counts.country or "")
            return [Row(series, EXAMPLE) for series in counts.series], [EXAMPLE]

        guess.start(make)

    @reactive.effect
    @reactive.event(guess.result)
    def _() -> None:
        rows, names = guess.result()
        files.set(tuple(dict.fromkeys([*files(), *names])))
        shown.set(rows)
        chosen.set(rows)

    @reactive.effect
    @reactive.event(input.series)
    def _() -> None:
        rows = reading.rows_of(input.series())
        if w.change(chosen, rows):
            guess.error.set("")
        if len(rows) > len(shown()):
            shown.set(rows)  # brings a new empty row

    @reactive.effect
    @reactive.event(input.release_files)
    def _() -> None:
        releases.set(releases() | {file["name"]: file["size"] for file in input.release_files()})

    @reactive.effect
    @reactive.event(input.forget_releases)
    def _() -> None:
        releases.set({})

    @reactive.effect
    @reactive.event(input.places_file)
    def _() -> None:
        places.set({file["name"]: file["size"] for file in input.places_file()})

    @reactive.effect
    @reactive.event(input.forget_places)
    def _() -> None:
        places.set({})

    def typed() -> dict[str, str]:
        return {name: str(input.read_options().get(name, "")).strip() for name in options.READING}

    @reactive.effect
    @reactive.event(chosen, input.read_options, releases, places)
    def _() -> None:
        rows, earlier = req(chosen()), releases()
        simulated = bool(example_options) and any(row.file == EXAMPLE for row in rows)
        defaults = example_options if simulated else {}
        given = {name: text or defaults.get(name, "") for name, text in typed().items()}
        given["places"] = next(iter(places()), "")
        given = {name: text for name, text in given.items() if text}
        sizes = {row.file: 0.0 for row in rows} | places()

        def read(progress: Progress) -> Source:
            progress(Text("Reading the files"), 0, 0)
            counts = reading.read(
                rows, {name: work.uploads.path(name, size) for name, size in sizes.items()}, given
            )
            dated = reading.with_releases(counts, earlier, work.uploads)
            return Source(
                replace(dated, simulated=True) if simulated else dated,
                reading.arguments(rows, given),
                () if dated is counts else ("--vintages", reading.RELEASES),
            )

        reader.start(read)

    @reactive.effect
    @reactive.event(reader.result)
    def _() -> None:
        counts: Counts = reader.result().value
        if work.region() not in counts.regions:
            work.region.set(min(counts.regions, key=fold))
        work.counts.set(reader.result())

    @reactive.effect
    @reactive.event(input.region)
    def _() -> None:
        if (source := work.counts()) and input.region()["name"] in source.value.regions:
            w.change(work.region, input.region()["name"])

    @w.view
    def series_rows() -> TagChild:
        rows = [_row(i, row, files()) for i, row in enumerate(req(shown()))]
        another = tags.details(
            w.words(Text("Add a series, or another file to one"), "summary"), _row(len(rows), Row(), files())
        )
        return w.form("series", rows, another)

    @w.view
    def release_zones() -> TagChild:
        zones = [
            w.drop_zone(
                "release_files",
                Text("Earlier releases of {series}", series=series_name(series)),
                multiple=True,
                folder=f"{series}/",
            )
            for series in dict.fromkeys(row.series for row in req(chosen()))
        ]
        hint = w.hint(Text("If recent counts fill in late, drop in earlier releases of the same file."))
        return [
            hint,
            zones,
            w.button("forget_releases", Text("Leave the releases out")) if releases() else None,
        ]

    @w.view
    def region_picker() -> TagChild:
        with reactive.isolate():
            region = work.region()
        names = req(work.counts()).value.regions
        return w.form("region", w.field(Text("Region"), w.choice("name", sorted(names, key=fold), region)))

    @w.view
    def data_status() -> TagChild:
        return w.status(work, guess, reader)

    @w.view
    def data_answers() -> TagChild:
        form, filled = input.series(), typed()
        for part in "column", "kind":
            filled[part] = "\n".join(f"{row.series}={getattr(row, part)}" for row in chosen())

        def fields(name: str, value: Any) -> dict[str, str]:
            if name in options.READING:
                return {f"#read_options [data-field={name}]": options.as_text(value)}
            series = (str(form[f"series_{i}"]).strip() for i in range(len(form) // len(vars(Row()))))
            return {
                f"#series [data-field={name}_{i}]": value[one] for i, one in enumerate(series) if one in value
            }

        return w.answers(reader, filled, fields)

    @w.view
    def places_given() -> TagChild:
        return [w.button("forget_places", Text("Leave out {file}", file=name)) for name in places()]

    @w.view
    def data_result() -> TagChild:
        if not (source := work.counts()):
            return w.page(WELCOME, work.language())
        counts: Counts = source.value
        return [
            w.page(
                _understood(counts, req(work.region())),
                replace(work.language(counts.country), naming=options.as_control),
            ),
            w.download("download_counts", Text("Download what brote understood (CSV)")),
            w.command("read", *source.arguments),
        ]

    @render.download_button(filename=lambda: EXAMPLE if req(work.counts()).value.simulated else "counts.csv")
    def download_counts() -> Iterator[str]:
        yield req(work.counts()).value.to_csv()


WELCOME = Page(
    Text("From your files to a forecast"),
    answer=[
        Text("Drop in your files of cases and deaths, just as they were published, or try the example."),
        Text("Check what brote understood and pick a region. Then go on to Forecast."),
        Text("Your files go only to the computer that runs brote, and are deleted when you close this page."),
    ],
)


def _row(index: int, row: Row, files: tuple[str, ...]) -> Tag:
    choices = {"": Text("None")} | {name: _shortened(name) for name in files}
    kinds = {"": Text("Automatic")} | options.VALUES["kind"]
    return tags.fieldset(
        w.field(Text("File"), w.choice(f"file_{index}", choices, row.file)),
        tags.div(
            w.field(Text("Series"), w.entry(f"series_{index}", value=row.series)),
            w.field(Text("Column"), w.entry(f"column_{index}", value=row.column, placeholder="auto")),
            w.field(Text("What it counts"), w.choice(f"kind_{index}", kinds, row.kind)),
            class_="pair",
        ),
    )


def _shortened(name: str) -> str:
    """A ministry's files differ at the end of their names."""
    return name if len(name) <= 30 else f"{name[:4]}…{name[-24:]}"


def _groups(counts: Counts, dimension: str) -> Table:
    new = counts.table[(counts.table["kind"] == "new") & (counts.table[dimension] != ALL)]
    totals = new.groupby([dimension, "series"], sort=False)["count"].sum()
    series = list(dict.fromkeys(new["series"]))
    rows = [
        [group, *(totals.get((group, name)) for name in series)] for group in dict.fromkeys(new[dimension])
    ]
    return Table([dimension, *map(series_title, series)], rows)


def _understood(counts: Counts, region: str) -> Page:
    own = counts.only(region)
    late = late_reports(own.totals())
    dated, table = counts.dated, own.totals().table
    figures, rows = [], list[Any]()
    for name, part in table[table["kind"] != "opening"].groupby("series", sort=False):
        points = Points(timeline(part["date"], dated), part["count"], color=0)
        title = Text("Do these look like your {series}?", series=series_name(name))
        figures.append(Figure(name, title, Plot([points], x_title=time_title(dated), height=190)))
        first, last = (when(day, dated) for day in part["date"].iloc[[0, -1]])
        total = None if (part["kind"] == "level").any() else part["count"].sum()
        rows.append(
            [series_title(name), first, last, len(part), total, len(counts.releases.get(name, ())) or 1]
        )
    columns = [
        Text("Series"),
        Text("First date"),
        Text("Last date"),
        Text("Counts"),
        Text("Total"),
        Text("Releases"),
    ]
    people = counts.regions[region].population
    return Page(
        region,
        subtitle=Text("{people} people", people=people)
        if people
        else Text("The population is not known: a model needs it."),
        warnings=[
            *late_warnings(late),
            *(note for note in own.repaired().warnings if not explained(note, late)),
            *[SIMULATED] * counts.simulated,
        ],
        sections=[
            Section("", [Table(columns, rows), *figures]),
            *(Section(Text("Totals by group"), [_groups(own, name)]) for name in own.by),
            Section(Text("What brote understood"), [Bullets(counts.notes)] if counts.notes else []),
        ],
    )
