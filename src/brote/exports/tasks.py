"""What a hubverse hub asks for, from its tasks.json (hubverse.io)."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from brote.errors import InputError, suggest
from brote.text import Text


@dataclass(frozen=True)
class Task:
    """One of a round's model tasks. `allowed` and `required` are the values of each task id."""

    file: str
    target: str
    round_id: str  # the task id that holds it, or else the id itself
    columns: tuple[str, ...]  # the task ids of the whole round
    allowed: Mapping[str, list[Any]]
    required: Mapping[str, list[Any]]
    outputs: Mapping[str, Any]
    metadata: Mapping[str, Any]

    def needs(self, output: str) -> bool:
        """Whether a submission must have this output type. Schemas before version 4 say so by its ids."""
        rules = self.outputs[output]
        ids = rules.get("output_type_id") or rules.get("output_type_id_params") or {}
        return bool(rules.get("is_required", ids.get("is_required", ids.get("required"))))


def find_task(file: str | os.PathLike[str], target: str | None, reference: pd.Timestamp) -> Task:
    """The task that forecasts `target` in the round of this reference date."""
    try:
        rounds = json.loads(Path(file).read_bytes())["rounds"]
        tasks = [task for one in rounds for task in _tasks(one, str(file))]
    except OSError as error:
        raise InputError(
            Text("--tasks {file} cannot be opened: {reason}.", file=file, reason=error.strerror)
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            Text("--tasks {file} is not a hub's tasks.json.", file=file),
            Text("Take it from the hub's hub-config."),
        ) from None
    names = list(dict.fromkeys(task.target for task in tasks))
    if target is None and len(names) != 1:
        raise InputError(
            Text("{file} has several targets: {names}.", file=file, names=", ".join(names)),
            Text("Choose one with --target."),
            choices=[{"target": name} for name in names],
        )
    tasks = [task for task in tasks if target in (None, task.target)]
    if not tasks:
        raise InputError(
            Text('{file} has no target "{target}".', file=file, target=str(target)),
            suggest(str(target), names),
        )
    dates = {str(day): task for task in tasks for day in task.allowed.get(task.round_id, [task.round_id])}
    if (day := f"{reference:%Y-%m-%d}") not in dates:
        nearest = [*sorted(d for d in dates if d < day)[-1:], *sorted(d for d in dates if d > day)[:1]]
        raise InputError(
            Text(
                "{file} has no round on {day}, this forecast's reference date. The nearest: {names}.",
                file=file,
                day=str(day),
                names=", ".join(nearest),
            ),
            Text("Forecast from counts that end a week before a round."),
        )
    return dates[day]


def _tasks(one: Mapping[str, Any], file: str) -> list[Task]:
    columns = tuple(dict.fromkeys(name for task in one["model_tasks"] for name in task["task_ids"]))
    found = []
    for task in one["model_tasks"]:
        required = {name: list(ids.get("required") or ()) for name, ids in task["task_ids"].items()}
        allowed = {
            name: [*required[name], *(task["task_ids"][name].get("optional") or ())] for name in required
        }
        for about in task["target_metadata"]:
            own = allowed | {name: [value] for name, value in (about.get("target_keys") or {}).items()}
            name = own["target"][0] if own.get("target") else about["target_id"]
            outputs = {kind: dict(rules) for kind, rules in task["output_type"].items()}
            found.append(Task(file, str(name), str(one["round_id"]), columns, own, required, outputs, about))
    return found
