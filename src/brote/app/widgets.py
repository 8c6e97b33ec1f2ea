"""The app's controls and outputs.

Controls are the browser's own, gathered by `form` into one input: Shiny's slider waits a quarter of a
second before it reports. Labels carry every language, so that changing it rebuilds nothing.
"""

import json
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from htmltools import HTML, Tag, TagChild, TagList, tags
from shiny import reactive
from shiny.render.renderer import Renderer

from brote.app import options
from brote.app.jobs import Job
from brote.app.knobs import written
from brote.app.workspace import Workspace
from brote.reporting import Page
from brote.reporting.markup import fragment
from brote.text import LANGUAGES, Language, Text, flag

POLL = 0.3  # seconds between looks at a job's progress


class view(Renderer[Any]):
    """Renders tags into `slot`. app.js keeps the charts that are there and swaps their data."""

    async def transform(self, value: Any) -> str:
        return str(TagList(value))


def change(target: reactive.Value[Any], value: Any) -> bool:
    """Set a value if it differs. Shiny would redraw for any new object, equal or not."""
    with reactive.isolate():
        return target() != value and target.set(value)


def slot(name: str, moving: bool = False) -> Tag:
    """Charts that move with a slider go on a canvas, which redraws much faster than SVG."""
    return tags.div(id=name, class_="slot", data_renderer="canvas" if moving else "svg")


def words(text: str, tag: str = "span", **attributes: Any) -> Tag:
    versions: dict[str, Any] = (
        {f"data-{lang}": str(Language(lang)(text)) for lang in LANGUAGES} if isinstance(text, Text) else {}
    )
    return Tag(tag, str(text), versions, **attributes)


def page(content: Page, say: Language) -> HTML:
    return HTML(fragment(content, say))


def form(name: str, *children: TagChild) -> Tag:
    """One input, whose value maps each control's name to its value."""
    return tags.form(*children, id=name, class_="fields", autocomplete="off")


def field(label: str, *controls: TagChild) -> Tag:
    return tags.label(words(label), *controls, class_="field")


def entry(name: str, kind: str = "text", value: Any = "", **attributes: Any) -> Tag:
    return tags.input(
        data_field=name, type=kind, value=str(value), class_="form-control form-control-sm", **attributes
    )


def choice(name: str, offered: Mapping[str, str] | Iterable[str], chosen: str | None = None) -> Tag:
    labels = offered if isinstance(offered, Mapping) else {one: one for one in offered}
    listed = [words(label, "option", value=key, selected=key == chosen) for key, label in labels.items()]
    return tags.select(listed, data_field=name, class_="form-select form-select-sm")


def option(name: str, value: str = "") -> Tag:
    """The control of one of the reader's options, over its flag."""
    about: list[TagChild] = [flag(name)]
    if name in options.VALUES:
        labels: dict[str, str] = {"": Text("Automatic"), **options.VALUES[name]}
        control = choice(name, labels | {value: labels.get(value, value)}, value)
    elif name in options.LINES:
        control = tags.textarea(value, data_field=name, rows=1, class_="form-control form-control-sm")
        about += [" ", words(Text("{form}, one to a line", form=options.LINES[name]))]
    else:
        kinds = {"since": "date", "until": "date", "population": "number"}
        plain = not re.fullmatch(r"[\d.-]*", value)  # from weekly.toml, and such a box would lose it
        control = entry(name, "text" if plain else kinds.get(name, "text"), value)
    return field(options.LABELS[name], tags.small(about), control)


def slider(
    name: str, label: TagChild, value: float, low: float, high: float, step: float | None = None
) -> Tag:
    """A slider with a box for the exact number. Without `step` it moves by ratios, and `low` is above 0."""
    box = entry(name, "number", written(value), step="any")
    track = tags.input(type="range", class_="form-range", min=0, max=1, step="any", aria_label=name)
    limits: dict[str, Any] = {"data-low": str(low), "data-high": str(high), "data-step": str(step or "")}
    return tags.div(tags.label(tags.span(label), box), track, limits, class_="slider")


def switch(name: str, label: str, on: bool = False) -> Tag:
    box = tags.input(data_field=name, type="checkbox", checked=on, class_="form-check-input")
    return tags.label(box, words(label), class_="switch")


def button(name: str, label: str, primary: bool = False) -> Tag:
    look = "btn-primary" if primary else "btn-outline-primary"
    return words(label, "button", id=name, type="button", class_=f"btn btn-sm {look} action-button")


def download(name: str, label: str) -> Tag:
    look = "btn btn-sm btn-outline-primary shiny-download-link"
    return words(label, "a", id=name, href="", download=True, class_=look)


def downloads(*links: Tag) -> Tag:
    return tags.div(links, class_="downloads")


def drop_zone(
    name: str, label: str, accept: str | None = None, multiple: bool = False, folder: str | None = None
) -> Tag:
    """Its input is the list of the files sent, each with `name` and `size`. Names start with `folder`."""
    picker = tags.input(type="file", accept=accept, multiple=multiple, data_input=name, data_folder=folder)
    return tags.label(picker, words(label), class_="drop")


def screen(controls: TagChild, results: TagChild) -> Tag:
    return tags.div(tags.aside(controls), tags.div(results, class_="results"), class_="screen")


def hint(text: str) -> Tag:
    return words(text, "p", class_="hint")


def command(*arguments: str) -> Tag:
    line = " ".join(_quoted(argument) for argument in ("brote", *arguments))
    return tags.div(words(Text("The same on the command line"), "h3"), tags.pre(line), class_="command")


def language_flag(say: Language) -> list[str]:
    return [] if say.lang == "en" else ["--lang", say.lang]


def _quoted(argument: str) -> str:
    """Double quotes where they are safe, since Windows knows no others."""
    if re.fullmatch(r"[\w=./:+-]+", argument):
        return argument
    return f'"{argument}"' if re.fullmatch(r"[\w=./:+, ()-]+", argument) else shlex.quote(argument)


def status(work: Workspace, *jobs: Job, patient: bool = False) -> TagList:
    """Each job's error, and its progress. A `patient` bar appears only after a while, and moves nothing."""
    shown = TagList()
    for job in jobs:
        if job.running():
            if not patient:
                reactive.invalidate_later(POLL)
            step, done, total = job.step
            bar = tags.progress(value=done, max=total) if total else tags.progress()
            look = "working patient" if patient else "working"
            shown.append(tags.div(words(step or Text("Working")), bar, class_=look, role="status"))
        if patient or not job.running():
            shown.append(_error(work, job))
    return shown


def answers(
    job: Job, typed: Mapping[str, str], fields: Callable[[str, Any], dict[str, str]], then: str | None = None
) -> Tag | None:
    """A button for each answer to a job's question. It fills in the controls, as the user could have.

    `fields` gives, for a keyword and its value, the text for each control by its selector. `then` is the
    selector of a button to press afterwards.
    """
    if job.running() or not job.error():
        return None
    buttons = []
    for label, answer in options.answers(job.choices, typed):
        filled = {key: text for name, value in answer.items() for key, text in fields(name, value).items()}
        look = "btn btn-sm btn-outline-primary"
        buttons.append(
            words(label, "button", type="button", class_=look, data_fill=json.dumps(filled), data_then=then)
        )
    return tags.div(words(Text("Choose an answer:"), "p"), buttons, class_="choices") if buttons else None


def _error(work: Workspace, job: Job) -> Tag | None:
    if not (message := job.error()):
        return None
    versions: dict[str, Any] = {
        f"data-{lang}": work.uploads.without_folders(Language(lang, naming=options.as_control)(message))
        for lang in LANGUAGES
    }
    return tags.p(versions["data-en"], versions, class_="mistake", role="alert")
