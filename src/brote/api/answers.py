"""What the results of analyze, scenarios and sweep have in common."""

import json
import math
import os
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from brote.api.plotting import Plottable
from brote.data import to_csv
from brote.folders import output_folder, write_file
from brote.reporting import Page, Section, Table, check_options, write_report
from brote.reporting.markup import fragment
from brote.text import Language
from brote.whatif.subject import Subject


class Answer(Plottable):
    _subject: Subject

    def _language(self, lang: str) -> Language:
        return Language(lang, self._subject.country)

    @abstractmethod
    def _files(self) -> Mapping[str, pd.DataFrame | Mapping[str, Any] | str]:
        """By name: tables, to be CSV; mappings, to be JSON; and text."""

    def _brief(self) -> Page:
        """At least the report's opening and its first table."""
        return self._page()

    @property
    def converged(self) -> bool | None:
        """Whether the run's fit converged; None for a model, which has no fit."""
        return self._subject.converged

    def summary(self, lang: str = "en") -> str:
        """The plain words that open the report, warnings first, in "en" or "es"."""
        check_options(lang)
        page = self._brief()
        return "\n".join(map(self._language(lang), [*page.warnings, *page.answer]))

    def save(self, folder: str | os.PathLike[str], *, lang: str = "en", figures: str | None = None) -> None:
        """Write the tables and report.html in a folder, which appears whole or not at all.

        Args:
            folder: A new folder, or one that brote wrote before.
            lang: The report's language, "en" or "es".
            figures: "svg" or "png", to save each figure as a picture too.
        """
        check_options(lang, figures)
        with output_folder(folder) as draft:
            for name, content in self._files().items():
                if isinstance(content, pd.DataFrame):
                    write_file(draft / name, to_csv(content))
                else:
                    write_file(draft / name, content if isinstance(content, str) else as_json(content))
            write_report(self._page(), draft, lang=lang, country=self._subject.country, figures=figures)

    def _flagged(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table travels without its report, so it too must say that the fit did not converge."""
        return table.assign(converged=False) if self.converged is False else table

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        page = self._brief()
        tables = [block for section in page.sections for block in section.blocks if isinstance(block, Table)]
        brief = Page("", warnings=page.warnings, answer=page.answer, sections=[Section("", tables[:1])])
        return fragment(brief, Language())


def as_json(content: Mapping[str, Any]) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(content), indent=2, ensure_ascii=False, default=str) + "\n"
