"""What a hubverse hub asks for, from its tasks.json (hubverse.io)."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Any

import pandas as pd

from brote.errors import InputError, suggest, system_reason
from brote.model.source import Entry, decode, parse_json
from brote.text import Text


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e15


def _count(value: Any) -> bool:
    return type(value) is int and 0 < value < 10**9


# The parts of a round that brote reads, in the terms of `Entry.conform`.
_VALUE, _LEVELS = (str, _number), {"*": (NoneType, [_number])}
_RULES = {
    "output_type_id": (NoneType, dict),
    "output_type_id_params": {
        "min_samples_per_task": _count,
        "max_samples_per_task": _count,
        "compound_taskid_set": (NoneType, [str]),
    },
    "value": {"minimum": _number, "maximum": _number},
}
_TASK = {
    "task_ids": {"*": dict.fromkeys(["required", "optional"], (NoneType, [_VALUE]))},
    "output_type": {"*": _RULES, "quantile": _RULES | {"output_type_id": _LEVELS}},
    "target_metadata": [{"target_keys": (NoneType, {"*": _VALUE})}],
}
ROUND = {"round_id": str, "model_tasks": [_TASK]}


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
        rounds = parse_json(decode(Path(file).read_bytes(), str(file), table=True), str(file))["rounds"]
        Entry(rounds, ("rounds",), {(): str(file)}).conform(
            [ROUND], Text("Take it from the hub's hub-config.")
        )
        tasks = [task for one in rounds for task in _tasks(one, str(file))]
        if not tasks:
            raise KeyError("target_metadata")
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            Text("--tasks {file} cannot be opened: {reason}.", file=file, reason=system_reason(error))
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
        outputs = task["output_type"]
        if "quantile" in outputs and "output_type_id" not in outputs["quantile"]:
            raise KeyError("output_type_id")
        for about in task["target_metadata"]:
            own = allowed | {name: [value] for name, value in (about.get("target_keys") or {}).items()}
            name = own["target"][0] if own.get("target") else about["target_id"]
            found.append(Task(file, str(name), str(one["round_id"]), columns, own, required, outputs, about))
    return found
