"""What a study's script is given, and what it gives back."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

import brote
from brote.api.plotting import Plottable
from brote.data import to_csv
from brote.folders import output_folder, write_file
from brote.reporting import Page, Section, Table, check_options, write_report
from brote.studies.checks import BASES, OURS, RULES, Check
from brote.text import Language, Text, joined


@dataclass
class Setting:
    data: Path
    seed: int
    progress: Callable[[str, int, int], None]
    warnings: list[str] = field(default_factory=list)

    def fit(self, label: str, counts: "brote.Counts", **options: Any) -> "brote.Run":
        """`brote.fit`, with a warning for the report's top if it does not converge."""
        return self.noted(label, brote.fit(counts, seed=self.seed, progress=self.progress, **options))

    def noted(self, label: str, run: "brote.Run") -> "brote.Run":
        if not run.diagnostics["converged"]:
            reason = run.diagnostics["reason"]
            self.warnings.append(Text("{fit}: the fit did not converge: {reason}.", fit=label, reason=reason))
        return run


def model_from(text: str) -> "brote.Model":
    """The model that a file with this text would be."""
    return brote.Model.from_toml(text)


def from_fit(converged: bool, checks: Sequence[Check]) -> list[Check]:
    return [replace(check, converged=converged and check.converged) for check in checks]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Plottable):
    """A published study made again, as `brote.reproduce` gives it."""

    title: str
    """What the study is about."""
    source: str
    """The paper's reference."""
    warnings: Sequence[str]
    """What undermines these results, such as a fit that did not converge."""
    tables: Mapping[str, pd.DataFrame]
    """Its other results, by name."""
    _checks: Sequence[Check]
    _sections: Sequence[Section]

    @property
    def checks(self) -> pd.DataFrame:
        """Each claim beside brote's value: `claim, published, ours, low, high, agrees, note, basis`.

        A claim agrees when ours is from `low` to `high`. It counts as reproduced only if its `basis` is
        "paper" or "authors' code"; with "ours", brote set the threshold or computed the published value.
        """
        return pd.DataFrame([check.row() for check in self._checks])

    def summary(self, lang: str = "en") -> str:
        """The plain words that open the report, warnings first, in "en" or "es"."""
        check_options(lang)
        return "\n".join(map(Language(lang), [*self.warnings, self._verdict()]))

    def save(self, folder: str | os.PathLike[str], *, lang: str = "en", figures: str | None = None) -> None:
        """Write report.html, checks.csv and each of `tables` in a folder, which appears whole or not at all.

        Args:
            folder: A new folder, or one that brote wrote before.
            lang: The report's language, "en" or "es".
            figures: "svg" or "png", to save each figure as a picture too.
        """
        check_options(lang, figures)
        with output_folder(folder) as draft:
            for name, table in {"checks": self.checks, **self.tables}.items():
                write_file(draft / f"{name}.csv", to_csv(table))
            write_report(self._page(), draft, lang=lang, country="MX", figures=figures)

    def _verdict(self) -> str:
        theirs = [check.agrees for check in self._checks if check.basis != OURS]
        own = [check.agrees for check in self._checks if check.basis == OURS]
        reproduced = Text(
            "{agreed} of the {total} published claims checked agree.", agreed=sum(theirs), total=len(theirs)
        )
        others = Text(
            "Of {total} checks against our own references, which do not count as reproduced, {agreed} pass.",
            agreed=sum(own),
            total=len(own),
        )
        nothing = Text("The paper prints no result that a number can be checked against.")
        return joined([reproduced if theirs else nothing, others if own else ""])

    def _page(self) -> Page:
        differing = [_cells(check) for check in self._checks if not check.agrees]
        agreeing = [_cells(check) for check in self._checks if check.agrees]
        columns = [Text("Claim"), Text("Published"), Text("Ours"), Text("Tolerance"), Text("Basis")]
        columns.append(Text("Remark"))
        shown = None if any(row[-1] for row in agreeing) else -1
        sections = [
            Section(Text("Where we differ"), [Table(columns, differing)] if differing else []),
            *self._sections,
            Section(Text("Where we agree"), [Table(columns[:shown], [row[:shown] for row in agreeing])]),
        ]
        answer = [self._verdict(), RULES, Text("Bands and brackets are 95% intervals.")]
        return Page(
            self.title, subtitle=self.source, warnings=self.warnings, answer=answer, sections=sections
        )

    def __repr__(self) -> str:
        return f"{self.title}\n{self.summary()}"

    def _repr_html_(self) -> str:
        heading = f"<p><b>{escape(self.title)}</b></p><p>{escape(self.summary())}</p>"
        return heading + self.checks.to_html(index=False)


def _cells(check: Check) -> list[Any]:
    return [check.claim, check.published, check.ours, check.tolerance, BASES[check.basis], check.note]
