"""brote as an external model of DHIS2's CHAP: its two entry points, and the folder that names them."""

import json
from pathlib import Path
from typing import Any

from brote.api.results import Folder
from brote.api.run import forecast
from brote.channels import periods_of
from brote.data import Counts
from brote.diseases import load_disease
from brote.errors import InputError
from brote.exports.chap import MLPROJECT, counts_of, predictions, read_table
from brote.folders import write_file
from brote.forecasting.members import choose_members
from brote.text import Text

FORMAT = 1


def init(folder: Folder) -> Path:
    """Write the MLproject file that makes a folder a model for CHAP, and return its path."""
    path = Path(folder) / "MLproject"
    if Path(folder).is_file() or (path.exists() and path.read_bytes() != MLPROJECT.encode()):
        raise InputError(
            Text("{folder} is a file, or already has another MLproject.", folder=folder),
            Text("Choose a new folder."),
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_file(path, MLPROJECT)
    return path


def train(
    data: Folder, model: Folder, *, disease: str | None, members: str | None, samples: int, seed: int
) -> None:
    """Check the training table and save the options. The members learn in `predict`, from its history."""
    periods_of(counts_of(read_table(data, "disease_cases"), str(data)))
    load_disease(disease or "other")
    choose_members(members, False)
    options = {"disease": disease, "members": members, "samples": samples, "seed": seed}
    write_file(Path(model), json.dumps({"format": FORMAT} | options, indent=1) + "\n")


def predict(model: Folder, historic: Folder, future: Folder, output: Folder, **work: Any) -> list[str]:
    """Write samples for each row of the future table, and return notes. `work` is `jobs` and `progress`."""
    options, count = _options(Path(model))
    asked = read_table(future)
    counts = _before(
        counts_of(read_table(historic, "disease_cases"), str(historic)), asked["date"].min(), historic
    )
    periods = periods_of(counts)
    if (periods.end(periods.of(asked["date"])) != asked["date"].to_numpy()).any():
        raise InputError(
            Text(
                "The periods of {future} are not of the same kind as those of {historic}.",
                future=future,
                historic=historic,
            )
        )
    horizon = int(periods.of(asked["date"].max()) - periods.of(counts.table["date"].max()))
    regions = [name for name in asked["location"].unique() if name in counts.regions]
    if not regions:
        raise InputError(
            Text("{historic} has no counts for the locations of {future}.", historic=historic, future=future)
        )
    run = forecast(counts, region=regions, model="none", horizon=horizon, **options, **work)
    table, unforecast = predictions(asked, run.samples(count), counts)
    write_file(Path(output), table.to_csv(index=False, lineterminator="\n", float_format="%.10g"))
    if not unforecast:
        return []
    return [
        Text(
            "These locations have no forecast, and their samples are past counts: {names}.",
            names=", ".join(unforecast),
        )
    ]


def _options(model: Path) -> tuple[dict[str, Any], int]:
    try:
        saved = json.loads(model.read_bytes())
        if saved["format"] <= FORMAT:
            return {name: saved[name] for name in ("disease", "members", "seed")}, saved["samples"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            Text("{file} is not a model from brote chap train.", file=model), Text("Run that first.")
        ) from None
    raise InputError(
        Text("{file} has a format newer than {format}.", file=model, format=FORMAT), Text("Upgrade brote.")
    )


def _before(counts: Counts, first: Any, file: Folder) -> Counts:
    """The counts before the first period to forecast, so that none is seen that should be forecast."""
    earlier = counts.table["date"][counts.table["date"] < first]
    if earlier.empty:
        raise InputError(Text("{file} has no counts from before the periods to forecast.", file=file))
    return counts.between(until=earlier.max().date())
