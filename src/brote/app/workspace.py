"""What one browser has done so far. Screens share this, and browsers share only weekly folders."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shiny import Inputs, Session, reactive

from brote.app.jobs import Job
from brote.app.uploads import Uploads
from brote.errors import InputError, suggest
from brote.model import Model, load_model
from brote.model.load import shipped_names
from brote.text import LANGUAGES, Language, Text


@dataclass(frozen=True)
class Source:
    """A result, with the arguments that stand for it on the command line."""

    value: Any
    arguments: tuple[str, ...]
    vintages: tuple[str, ...] = ()  # more arguments, for the commands that take releases


class Workspace:
    def __init__(
        self, inputs: Inputs, session: Session, lang: str, max_upload: int, folders: Path | None
    ) -> None:
        self.folders = folders  # where weekly folders are kept, for every browser; None to keep none
        self.uploads = Uploads(max_upload)
        self.counts = reactive.Value[Any](None)  # a Source of Counts
        self.region = reactive.Value("")
        self.run = reactive.Value[Any](None)  # a Source of a Run
        self.own_models = reactive.Value[dict[str, Model]]({})  # uploaded, by file name
        self._inputs, self._lang = inputs, lang
        self._jobs: list[Job] = []
        session.on_ended(self._close)

    def job(self) -> Job:
        self._jobs.append(Job())
        return self._jobs[-1]

    def language(self, country: str | None = None) -> Language:
        chosen = self._inputs.language()["lang"]
        return Language(chosen if chosen in LANGUAGES else self._lang, country)

    def model_names(self) -> list[str]:
        return [*shipped_names(), *self.own_models()]

    def _close(self) -> None:
        for job in self._jobs:
            job.cancel()
        self.uploads.close()


def find_model(name: str, own: dict[str, Model]) -> Model:
    """A name from the browser is never taken as a path."""
    if name in own:
        return own[name]
    if name not in shipped_names():
        raise InputError(
            Text('There is no model "{name}".', name=name), suggest(name, [*shipped_names(), *own])
        )
    return load_model(name)
