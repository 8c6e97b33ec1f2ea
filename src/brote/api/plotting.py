"""Any result as a chart. One that has a report draws that report's figures."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import pandas as pd

from brote.data import Counts
from brote.data.notes import Caution
from brote.errors import InputError, suggest
from brote.reporting import Figure, Page, Section, Svg, check_options
from brote.text import Language, Text

if TYPE_CHECKING:
    import altair as alt

SIMULATED = Text("These counts are simulated. They describe no real place.")


class Plottable(ABC):
    """A result that has figures."""

    _lang = "en"

    @abstractmethod
    def _page(self) -> Page:
        """The report."""

    def _language(self, lang: str) -> Language:
        return Language(lang)

    @property
    def figures(self) -> dict[str, str]:
        """The names that `plot` takes, each with the question that its figure answers."""
        return {name: str(figure.title) for name, figure in _figures(self._page()).items()}

    def plot(self, figure: str | None = None, *, lang: str | None = None) -> alt.LayerChart | alt.ConcatChart:
        """One of the report's figures as an Altair chart, which a notebook shows and you can change.

        Args:
            figure: A name in `figures`, or its first word, such as "fit". By default, the first figure.
            lang: "en" or "es". By default English, or for a bulletin its folder's language.
        """
        check_options(lang := lang or self._lang)
        return _drawn(self._page(), figure, self._language(lang))


def plot(
    result: Plottable | Counts | pd.DataFrame, figure: str | None = None, *, lang: str | None = None
) -> alt.LayerChart | alt.ConcatChart:
    """Any result as an Altair chart, which a notebook shows and you can change.

    ```python
    table = brote.simulate("sir", days=120)
    brote.plot(table, "I").properties(title="Infectious people", width=400).save("sir.png")
    ```

    Args:
        result: Counts, anything that has a `plot` of its own, or the table of `simulate`, `rt`, `fatality`
            or `channel`. Those four are plain DataFrames, whose own `plot` is that of pandas.
        figure: Which figure to draw, such as a series of the counts or a quantity of a simulation. By
            default, the first.
        lang: "en" or "es".
    """
    from brote.reporting.plain import TABLES, of_counts

    if isinstance(result, Plottable):
        return result.plot(figure, lang=lang)
    check_options(lang := lang or "en")
    if isinstance(result, Counts):
        warnings = [*([SIMULATED] if result.simulated else []), *result.warnings]
        page = Page("", warnings=warnings, sections=[Section("", list(of_counts(result)))])
        return _drawn(page, figure, Language(lang, result.country))
    for columns, figures_of in TABLES.items():
        if isinstance(result, pd.DataFrame) and len(result) and set(columns.split()) <= set(result.columns):
            figures = list(figures_of(result.assign(date=pd.to_datetime(result["date"]))))
            warnings = [note for note in result.attrs.get("notes", ()) if isinstance(note, Caution)]
            return _drawn(
                Page("", warnings=warnings, sections=[Section("", figures)]), figure, Language(lang)
            )
    raise InputError(
        Text("There is no chart of this {kind}.", kind=type(result).__name__),
        Text("Give counts, a result, or rows from the table of simulate, rt, fatality or channel."),
    )


def _figures(page: Page) -> dict[str, Figure]:
    """Diagrams and maps are drawings, and no charts."""
    return {figure.name: figure for figure in page.figures if not isinstance(figure.chart, Svg)}


def _drawn(page: Page, name: str | None, say: Language) -> alt.LayerChart | alt.ConcatChart:
    from brote.reporting.notebook import as_altair

    if not (figures := _figures(page)):
        raise InputError(
            Text("This result has no figure to draw."), Text("Its tables hold all that it says.")
        )
    begun = (own for own in figures if name is None or own.startswith(f"{name}-"))
    if (found := name if name in figures else next(begun, None)) is None:
        raise InputError(Text('There is no figure "{name}".', name=name), suggest(str(name), figures))
    return as_altair(figures[found], say, page.warnings)
