"""A run of one region, and a run of many: what `fit`, `forecast` and `open_run` give."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from brote.api.arviz import inference_data
from brote.api.plotting import Plottable
from brote.data.places import fold
from brote.errors import InputError, suggest
from brote.folders import output_folder
from brote.forecasting.trajectories import Correlation, sample_table
from brote.inference import Fit
from brote.model import Model
from brote.reporting import Page, check_options, write_library, write_report
from brote.reporting.markup import fragment
from brote.reporting.national import Overview, national_page, national_summary, summarise
from brote.reporting.run import run_page, summary
from brote.runs.folder import (
    as_json,
    read_description,
    read_record,
    read_table,
    record_files,
    write_files,
)
from brote.runs.record import Record
from brote.runs.regions import folder_names
from brote.runs.tables import named_draws
from brote.text import Language, Text, from_json, to_json

LIBRARY = "charts.js"
Folder = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Run(Record, Plottable):
    """One region's fit and forecast, as `fit`, `forecast` and `open_run` give it.

    Its tables are DataFrames, named as the files of its folder. In each, `low` and `high` bound a 95%
    interval. Read `summary()` first: it starts with whatever undermines the answer.
    """

    @classmethod
    def _of(cls, record: Record) -> Self:
        return cls(**{field.name: getattr(record, field.name) for field in fields(record)})

    @property
    def _fitted(self) -> Fit:
        if self._fit is None:
            raise InputError(
                Text(
                    "The run for {region} is a forecast from the counts alone, and has no model.",
                    region=self.region,
                ),
                Text("Make it again with --disease or --model."),
            )
        return self._fit

    @property
    def model(self) -> Model:
        """The model as it was fitted, with its start, population and knots written out."""
        return self._fitted.model

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The posterior: a row for each draw, a column for each fitted or derived value and each knot."""
        return pd.DataFrame(named_draws(self._fit) if self._fit else {})

    def samples(self, n: int = 100, seed: int = 1) -> pd.DataFrame:
        """`n` possible futures that keep the forecast's quantiles, as hubverse samples numbered from 1.

        Use them for what quantiles cannot give, such as the interval of a total over several weeks.
        """
        return _samples(self.forecast, self.correlation, n, seed)

    def to_arviz(self) -> Any:
        """The fit for ArviZ: an `InferenceData` with ArviZ 0.x, and an `xarray.DataTree` with 1.x.

        `posterior` has the draws by chain, and `observed_data` the counts that were fitted. It needs ArviZ
        installed, and warns if the fit did not converge.
        """
        return inference_data(self._fitted, self.fitted)

    def _page(self) -> Page:
        return run_page(self)

    def _language(self, lang: str) -> Language:
        return Language(lang, self.country)

    def summary(self, lang: str = "en") -> str:
        """The plain words that open the report, warnings first, in "en" or "es"."""
        check_options(lang)
        return "\n".join(map(Language(lang, self.country), summary(self)))

    def save(self, folder: Folder, *, lang: str = "en", figures: str | None = None) -> None:
        """Write the tables and the report as a run folder, which appears whole or not at all.

        Args:
            folder: A new folder, or one that brote wrote before.
            lang: The report's language, "en" or "es".
            figures: "svg" or "png", to save each figure as a picture too.
        """
        check_options(lang, figures)
        with output_folder(folder) as draft:
            write_files(record_files(self), draft)
            self._report(draft, lang, figures)

    def _report(self, folder: Path, lang: str, figures: str | None, library: str | None = None) -> None:
        write_report(
            run_page(self), folder, lang=lang, country=self.country, figures=figures, library=library
        )

    def _as_region(
        self, name: str, lang: str, figures: str | None, packed: bool
    ) -> tuple[dict[str, bytes], Any]:
        """Its files and its line in the overview, as one of many regions. `packed`, it has no page yet."""
        if packed:
            return record_files(self, packed), summarise(self, "")
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            self._report(folder, lang, figures, f"../../{LIBRARY}")
            drawn = {
                p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
            }
        return record_files(self) | drawn, summarise(self, f"regions/{name}/report.html")

    def __repr__(self) -> str:
        return f"Run of {self.model_name} for {self.region}\n{self.summary()}"

    def _repr_html_(self) -> str:
        return fragment(Page("", answer=summary(self)), Language())


class Runs(Mapping[str, Run], Plottable):
    """Many regions' runs, as a mapping: `runs["Sonora"]` is a `Run`.

    Each is read from disk when it is asked for. `failed` maps each region that has no result to the reason.
    """

    def __init__(self, folder: Path, keep: object = None) -> None:
        self._folder, self._keep = folder, keep  # `keep` holds a temporary folder open
        self._run = run = read_description(folder)
        try:
            self.failed: dict[str, str] = dict(run["failed"])  # region -> why it has no result
            notes = [from_json(note) for note in run["notes"]]
            self._overview = Overview(
                run["summaries"], run["model_name"], self.failed, notes, run.get("disease", "")
            )
            names = folder_names(run["asked"])
            self._names = {region: names[region] for region in run["regions"]}
        except (KeyError, TypeError, ValueError):
            raise InputError(
                Text("{file} is damaged.", file=folder / "run.json"),
                Text("Restore it, or make the run again."),
            ) from None

    def __getitem__(self, region: str) -> Run:
        if region not in self._names:
            raise KeyError(f'There is no run for "{region}". {suggest(region, self._names)}')
        return Run._of(read_record(self._folder / "regions" / self._names[region]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def forecast(self) -> pd.DataFrame | None:
        """All regions' forecasts, in hubverse columns."""
        return self._joined("forecast")

    @property
    def direction(self) -> pd.DataFrame | None:
        """All regions' `chance_growing` and `verdict`."""
        return self._joined("direction")

    @property
    def nowcast(self) -> pd.DataFrame | None:
        """All regions' recent counts, as reported and as expected once complete; None without releases."""
        return self._joined("nowcast")

    def samples(self, n: int = 100, seed: int = 1) -> pd.DataFrame:
        """`n` paths for each region, as `Run.samples` gives them. Those of one number can be added up."""
        return _samples(self.forecast, self._run.get("correlation", {}), n, seed)

    def _page(self) -> Page:
        return national_page(self._overview)

    def _language(self, lang: str) -> Language:
        return Language(lang, self._run["country"])

    def _joined(self, name: str) -> pd.DataFrame | None:
        path = self._folder / f"{name}.csv"
        return read_table(path) if path.exists() else None

    def summary(self, lang: str = "en") -> str:
        """The plain words that open the report, warnings first, in "en" or "es"."""
        check_options(lang)
        return "\n".join(map(Language(lang, self._run["country"]), national_summary(self._overview)))

    def save(self, folder: Folder, *, lang: str = "en", figures: str | None = None) -> None:
        """Write a folder with a joint report and each region's run, which appears whole or not at all.

        Args:
            folder: A new folder, or one that brote wrote before.
            lang: The report's language, "en" or "es".
            figures: "svg" or "png", to save each figure as a picture too.
        """
        check_options(lang, figures)
        with output_folder(folder) as draft:
            packed = self._run["format"] == 3 and not figures
            for region, name in self._names.items():
                write_files(self[region]._as_region(name, lang, figures, packed)[0], draft / "regions" / name)
            (draft / "run.json").write_bytes(as_json(self._run))
            Runs(draft)._complete(lang, figures)

    def _complete(self, lang: str, figures: str | None) -> None:
        """Add the joint tables and report to a folder that has its regions and run.json."""
        for table in ("forecast.csv", "direction.csv", "nowcast.csv"):
            paths = (self._folder / "regions" / name / table for name in self._names.values())
            if parts := [path for path in paths if path.exists()]:
                with (self._folder / table).open("wb") as joined:
                    joined.write(parts[0].read_bytes())
                    joined.writelines(part.read_bytes().partition(b"\n")[2] for part in parts[1:])
        write_library(self._folder / LIBRARY)
        self._report(self._folder, lang, figures, LIBRARY)

    def _report(self, folder: Path, lang: str, figures: str | None, library: str | None = None) -> None:
        page = national_page(self._overview)
        write_report(page, folder, lang=lang, country=self._run["country"], figures=figures, library=library)

    def __repr__(self) -> str:
        return f"Runs of {self._overview.model_name} for {len(self):,} regions\n{self.summary()}"

    def _repr_html_(self) -> str:
        return fragment(Page("", answer=national_summary(self._overview)), Language())


def _samples(forecast: pd.DataFrame | None, measured: Mapping[str, Any], n: int, seed: int) -> pd.DataFrame:
    if forecast is None:
        raise InputError(
            Text("This run is a fit alone, and has no forecast to draw from."), Text("Use brote forecast.")
        )
    return sample_table(forecast, {series: Correlation(**one) for series, one in measured.items()}, n, seed)


def describe_regions(
    folder: Path,
    names: Mapping[str, str],
    summaries: Mapping[str, Any],
    failed: Mapping[str, str],
    **facts: Any,
) -> None:
    """Write the run.json of many regions. Its diagnostics are the worst of theirs."""
    runs = [read_description(folder / "regions" / names[region]) for region in summaries]

    def worst(key: str, pick: Any) -> Any:
        values = [run["diagnostics"][key] for run in runs if run["diagnostics"][key] is not None]
        return pick(values) if values else None

    picks = {"converged": all, "max_rhat": max, "min_ess": min, "divergences": sum}
    description = {
        "format": max(run["format"] for run in runs),
        **{key: runs[0][key] for key in ("country", "disease", "correlation", "seed", "versions", "options")},
        "model_name": runs[0]["options"]["model"],
        **facts,
        "diagnostics": {key: worst(key, pick) for key, pick in picks.items()},
        "not_converged": [run["region"] for run in runs if run["diagnostics"]["converged"] is False],
        "asked": list(names),
        "regions": {region: f"regions/{names[region]}" for region in summaries},
        "failed": dict(failed),
        "notes": [to_json(note) for note in facts["notes"]],
        "summaries": list(summaries.values()),
    }
    (folder / "run.json").write_bytes(as_json(description))


def open_run(folder: Folder) -> Run | Runs:
    """Open a saved run, of one region or many. The folder may have moved, and needs none of its inputs."""
    path = Path(folder)
    return Runs(path) if "regions" in read_description(path) else Run._of(read_record(path))


def region_folder(folder: Path, region: str) -> Path:
    """The folder of one region within a run of many, by its name in any case and with or without accents."""
    if not isinstance(runs := open_run(folder), Runs):
        raise InputError(
            Text("{folder} is the run of {region} alone.", folder=folder, region=runs.region),
            Text("Leave out --region."),
        )
    if region in runs.failed:
        raise InputError(
            Text(
                "{region} has no result in {folder}. {failed}",
                region=region,
                folder=folder,
                failed=runs.failed[region],
            )
        )
    alike = [region] if region in runs._names else [name for name in runs if fold(name) == fold(region)]
    if len(alike) != 1:
        raise InputError(
            Text('{folder} has no region "{region}".', folder=folder, region=region),
            suggest(region, runs._names),
        )
    return folder / "regions" / runs._names[alike[0]]
