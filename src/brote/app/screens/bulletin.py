"""Bulletin: drop in this week's file, and get the bulletin."""

from collections.abc import Iterator, Mapping
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, reactive, render, req

import brote
from brote.app import archive, options, routine
from brote.app import widgets as w
from brote.app.jobs import Progress
from brote.app.workspace import Workspace
from brote.channels.channel import RULE_NAMES
from brote.diseases import disease_names, load_disease
from brote.reporting import Page
from brote.reporting.bulletin import bulletin_page
from brote.reporting.names import known
from brote.text import Text

WELCOME = Page(
    Text("From this week's file to the bulletin"),
    answer=[
        Text("Name a folder for the disease, and drop in the file with its past years."),
        Text("Each week after that, choose the folder and drop in the new file."),
        Text("The folder keeps counts and bulletins, and never a person's row."),
    ],
)


def layout() -> Tag:
    controls = [
        w.slot("weekly_folders"),
        w.slot("weekly_form"),
        w.drop_zone("weekly_files", Text("Drop this week's file here, or choose it"), multiple=True),
        w.slot("weekly_button"),
        w.drop_zone("weekly_map", Text("Drop a GeoJSON map here, if you have your own"), ".geojson,.json"),
        w.drop_zone("weekly_places", Text("Your own places: drop a table of name, code and population")),
        w.slot("weekly_place"),
    ]
    return w.screen(
        controls, [w.slot(f"weekly_{name}") for name in ("status", "answers", "downloads", "result")]
    )


def serve(input: Inputs, work: Workspace) -> None:
    job, root = work.job(), work.folders or work.uploads.folder / "weekly"
    chosen = reactive.Value("")  # the folder's name; empty for a new one
    shown = reactive.Value[Any](None)  # a Bulletin, and whether files were given for it
    waiting: dict[str, list[Any]] = {}  # uploads that no bulletin has taken in yet, by their drop zone

    def update(accept: bool = False) -> None:
        form, lang = input.weekly_options(), work.language().lang
        name, sent = chosen() or str(form.get("name", "")).strip(), dict(waiting)

        def publish(progress: Progress) -> tuple[Any, bool]:
            folder = routine.folder_named(root, name)
            paths = {
                zone: {file["name"]: work.uploads.path(file["name"], file["size"]) for file in dropped}
                for zone, dropped in sent.items()
            }
            files = paths.pop("files", None)
            sources = routine.sources_of(routine.series_of(form), files) if files else None
            given: dict[str, Any] = routine.options_of(form, folder) | {"lang": lang}
            given |= {zone: path for zone, own in paths.items() for path in own.values()}
            return brote.weekly(folder, sources, accept=accept, progress=progress, **given), True

        job.start(publish)

    @reactive.effect
    @reactive.event(input.weekly_files)
    def _() -> None:
        waiting["files"] = list(input.weekly_files())
        update()

    def take_option(zone: str, dropped: Any) -> None:
        """A file that is an option waits for the first counts of a new folder."""
        waiting[zone] = list(dropped)
        if chosen() or "files" in waiting:
            update()

    @reactive.effect
    @reactive.event(input.weekly_map)
    def _() -> None:
        take_option("map", input.weekly_map())

    @reactive.effect
    @reactive.event(input.weekly_places)
    def _() -> None:
        take_option("places", input.weekly_places())

    @reactive.effect
    @reactive.event(input.weekly_again)
    def _() -> None:
        update()

    @reactive.effect
    @reactive.event(input.weekly_accept)
    def _() -> None:
        update(accept=True)

    @reactive.effect
    @reactive.event(input.weekly_cancel)
    def _() -> None:
        job.cancel()

    @reactive.effect
    @reactive.event(input.weekly_folder)
    def _() -> None:
        if w.change(chosen, name := str(input.weekly_folder()["name"])):
            job.cancel()
            job.error.set("")
            shown.set(None)
            waiting.clear()
            if name:
                job.start(
                    lambda progress: (
                        brote.weekly(routine.folder_named(root, name), progress=progress),
                        False,
                    )
                )

    @reactive.effect
    @reactive.event(job.result)
    def _() -> None:
        waiting.clear()
        shown.set(job.result())
        w.change(chosen, job.result()[0].folder.name)

    @w.view
    def weekly_folders() -> TagChild:
        names = {"": Text("A new folder")} | {name: name for name in routine.folder_names(root)}
        return w.form("weekly_folder", w.field(Text("Folder"), w.choice("name", names, chosen())))

    @w.view
    def weekly_form() -> TagChild:
        known_folder = chosen() in routine.folder_names(root)
        return _form(routine.form_of(root / chosen() if known_folder else None), new=not known_folder)

    @w.view
    def weekly_button() -> TagChild:
        if job.running():
            return w.button("weekly_cancel", Text("Cancel"))
        again = w.button("weekly_again", Text("Apply the options")) if chosen() or job.error() else None
        return [
            again,
            w.button("weekly_accept", options.LABELS["accept"]) if "--accept" in job.error() else None,
        ]

    @w.view
    def weekly_place() -> TagChild:
        if work.folders:
            return w.hint(Text("Folders are kept in {path}.", path=str(root)))
        return w.hint(
            Text("Folders last only while this page is open. To keep them, start the app with --folders.")
        )

    @w.view
    def weekly_status() -> TagChild:
        same = shown() and shown()[1] and not (shown()[0].changed or job.running() or job.error())
        note = Text("The folder already has these counts and options, so nothing was changed.")
        return [w.status(work, job), w.hint(note) if same else None]

    @w.view
    def weekly_answers() -> TagChild:
        def fields(name: str, value: Any) -> dict[str, str]:
            return {f"#weekly_options [data-field={name}]": options.as_text(value)}

        typed = {name: str(input.weekly_options().get(name, "")) for name in routine.READING}
        return w.answers(job, typed, fields, then="#weekly_again")

    @w.view
    def weekly_downloads() -> TagChild:
        req(shown())
        return w.downloads(
            w.download("download_bulletin", Text("Bulletin (HTML)")),
            w.download("download_workbook", Text("Workbook (Excel)")),
            w.download("download_folder", Text("Folder (zip)")),
        )

    @w.view
    def weekly_result() -> TagChild:
        if not shown():
            return w.page(WELCOME, work.language())
        issue = shown()[0]._issue
        return w.page(bulletin_page(issue), work.language(issue.week.counts.country))

    def latest() -> Any:
        return req(shown())[0]

    @render.download_button(filename=lambda: f"bulletin-{latest().date}.html")
    def download_bulletin() -> Iterator[str]:
        yield latest()._html(work.language().lang)

    @render.download_button(filename=lambda: f"bulletin-{latest().date}.xlsx")
    def download_workbook() -> Iterator[bytes]:
        yield latest()._workbook(work.language().lang)

    @render.download_button(filename=lambda: f"{latest().folder.name}.zip")
    def download_folder() -> Iterator[bytes]:
        yield archive.pack(latest().folder)


def _form(values: Mapping[str, str], new: bool) -> Tag:
    def entry(name: str, label: str, kind: str = "text", **attributes: Any) -> Tag:
        return w.field(label, w.entry(name, kind, values[name], **attributes))

    diseases: dict[str, str] = {"": Text("Automatic")}
    diseases |= {name: known(load_disease(name).title) or Text("Another") for name in disease_names()}
    diseases.setdefault(values["disease"], values["disease"])
    channel = [
        entry("title", Text("Title")),
        w.field(options.LABELS["rule"], w.choice("rule", RULE_NAMES, values["rule"])),
        entry("years", options.LABELS["years"], "number", min=1),
        entry("skip_year", options.LABELS["skip_year"]),
        entry("threshold", options.LABELS["threshold"], "number", min=0, step="any"),
    ]
    guesses = [w.option(name, values[name]) for name in routine.READING]
    return w.form(
        "weekly_options",
        w.field(Text("Name"), w.entry("name")) if new else None,
        tags.div(
            w.field(options.LABELS["disease"], w.choice("disease", diseases, values["disease"])),
            entry("series", Text("Series"), disabled=not new),
            class_="pair",
        ),
        tags.details(w.words(Text("The bulletin's options"), "summary"), channel),
        tags.details(w.words(Text("More ways to correct a guess"), "summary"), guesses),
    )
