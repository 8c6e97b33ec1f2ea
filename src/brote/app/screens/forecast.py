"""Forecast: one button, then the report and its files."""

from collections.abc import Iterator
from typing import Any

from htmltools import Tag, TagChild
from shiny import Inputs, reactive, render, req

import brote
from brote.app import archive
from brote.app import widgets as w
from brote.app.jobs import Progress
from brote.app.workspace import Source, Workspace, find_model
from brote.data import to_csv
from brote.diseases import disease_names, load_disease
from brote.reporting import markup
from brote.reporting.names import known
from brote.reporting.run import run_page
from brote.text import Text

FOLDER = "run"
MODELS: dict[str, str] = {"": Text("The disease's own"), "none": Text("None: from the counts alone")}
METHODS = {"nuts": Text("Thorough (NUTS)"), "laplace": Text("Quick and approximate (Laplace)")}


def layout() -> Tag:
    ahead = {"": Text("Automatic")} | {str(count): str(count) for count in range(1, 9)}
    diseases = {name: known(load_disease(name).title) or Text("Another") for name in disease_names()}
    controls = [
        w.slot("forecast_models"),
        w.form(
            "forecast_options",
            w.field(Text("Disease"), w.choice("disease", {"": Text("Automatic")} | diseases)),
            w.field(Text("Method"), w.choice("method", METHODS)),
            w.field(Text("Weeks or months ahead"), w.choice("horizon", ahead)),
        ),
        w.slot("forecast_button"),
        w.slot("forecast_command"),
        w.words(Text("Or open a saved run"), "h3"),
        w.drop_zone("saved_run", Text("Drop a zipped run folder here, or choose one"), ".zip"),
    ]
    return w.screen(
        controls, [w.slot("forecast_status"), w.slot("forecast_files"), w.slot("forecast_result")]
    )


def serve(input: Inputs, work: Workspace) -> None:
    job = work.job()

    @reactive.effect
    @reactive.event(input.start)
    def _() -> None:
        source, region, own = req(work.counts()), work.region(), work.own_models()
        name, options = input.forecast_model()["name"], input.forecast_options()
        disease = options["disease"] if options["disease"] in disease_names() else None
        method, horizon = options["method"], int(options["horizon"]) if options["horizon"] else None
        given = {"--disease": disease, "--model": name, "--method": method, "--horizon": horizon}
        flags = [str(word) for flag, value in given.items() if value for word in (flag, value)]
        chosen = [] if "--region" in source.arguments else ["--region", region]
        arguments = ("forecast", *source.arguments, *source.vintages, *chosen, *flags, "-o", FOLDER)

        def forecast(progress: Progress) -> Source:
            model = (name or None) if name in MODELS else find_model(name, own)
            run = brote.forecast(
                source.value,
                region=region,
                disease=disease,
                horizon=horizon,
                model=model,
                method=method,
                progress=progress,
            )
            return Source(run, arguments)

        job.start(forecast)

    @reactive.effect
    @reactive.event(input.cancel)
    def _() -> None:
        job.cancel()

    @reactive.effect
    @reactive.event(input.saved_run)
    def _() -> None:
        (sent,) = input.saved_run()

        def open_run(progress: Progress) -> Source:
            file = work.uploads.path(sent["name"], sent["size"])
            with work.uploads.scratch() as scratch:
                folder = archive.unpack(file, scratch, work.uploads.limit)
                run = brote.open_run(folder)
            run._page()  # a run that cannot be shown must not take the place of one that can
            return Source(run, ("report", FOLDER))

        job.start(open_run)

    @reactive.effect
    @reactive.event(job.result)
    def _() -> None:
        work.run.set(job.result())

    @w.view
    def forecast_models() -> TagChild:
        with reactive.isolate():
            chosen = input.forecast_model()["name"] if input.forecast_model.is_set() else ""
        names = MODELS | {name: name for name in work.model_names()}
        return w.form("forecast_model", w.field(Text("Model"), w.choice("name", names, chosen)))

    @w.view
    def forecast_button() -> TagChild:
        if job.running():
            return w.button("cancel", Text("Cancel"))
        if not work.counts():
            return w.hint(Text("Load counts on the Data screen first."))
        return w.button("start", Text("Forecast {region}", region=work.region()), primary=True)

    @w.view
    def forecast_status() -> TagChild:
        return w.status(work, job)

    @w.view
    def forecast_files() -> TagChild:
        files = [w.download("download_report", Text("Report (HTML)"))]
        if req(work.run()).value.forecast is not None:
            files.append(w.download("download_forecast", Text("Forecast (CSV)")))
        return w.downloads(*files, w.download("download_run", Text("Run folder (zip)")))

    @w.view
    def forecast_result() -> TagChild:
        if not (source := work.run()):
            return w.hint(
                Text("The forecast will appear here. The first one takes longer, while the model compiles.")
            )
        return w.page(run_page(source.value), work.language(source.value.country))

    @w.view
    def forecast_command() -> TagChild:
        return w.command(*req(work.run()).arguments, *w.language_flag(work.language()))

    def run() -> Any:
        return req(work.run()).value

    @render.download_button(filename="report.html")
    def download_report() -> Iterator[str]:
        yield markup.render(run_page(run()), work.language(run().country))

    @render.download_button(filename="forecast.csv")
    def download_forecast() -> Iterator[str]:
        yield to_csv(run().forecast)

    @render.download_button(filename=f"{FOLDER}.zip")
    def download_run() -> Iterator[bytes]:
        with work.uploads.scratch() as scratch:
            run().save(scratch / FOLDER, lang=work.language().lang)
            packed = archive.pack(scratch / FOLDER)
        yield packed
