"""A forecast as a submission to a hubverse hub, by the rules of one of its tasks."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.exports.tasks import Task
from brote.text import Text

OUTPUT = ["output_type", "output_type_id", "value"]
# The task ids that brote can fill, under the names that hubs give them.
ROUNDS = ("reference_date", "origin_date", "forecast_date")
ENDS = ("target_end_date", "target_date")
FILLED = (*ROUNDS, *ENDS, "target", "horizon", "location")


def check_model_id(model_id: str) -> None:
    """Refuse a name that a hub could not tell from its file's name."""
    if not re.fullmatch(r"[A-Za-z0-9_+]{1,64}-[A-Za-z0-9_+]{1,64}", model_id):
        raise InputError(
            Text('--model-id "{model_id}" is not TEAM-MODEL.', model_id=model_id),
            Text("Give two names of letters, digits and _, with one hyphen."),
        )


def submission(
    task: Task, quantiles: pd.DataFrame, samples: Callable[[int], pd.DataFrame], count: int | None
) -> pd.DataFrame:
    """The hub's table, from one target's hubverse tables whose `location` is already the hub's.

    `samples` draws trajectories, `count` of them if that is given. Rows that the task does not ask for are
    left out; what it requires and the forecast lacks is an error.
    """
    _check_kind(task, quantiles)
    wanted = [kind for kind in task.outputs if task.needs(kind) or kind == "quantile"]
    wanted += ["sample"] if (count is not None or not wanted) and "sample" not in wanted else []
    parts = []
    for kind in wanted:
        if kind not in task.outputs or kind not in ("quantile", "sample", "median", "mean"):
            raise InputError(
                Text(
                    '{file} takes {names} for "{target}", so brote cannot submit {kind}.',
                    file=task.file,
                    names=", ".join(task.outputs),
                    target=task.target,
                    kind=kind,
                ),
                Text("brote gives quantiles, samples, medians and means of counts: choose another --target."),
            )
        rows = _output(kind, task, quantiles, samples, count)
        limits = task.outputs[kind].get("value", {})
        values = rows["value"].clip(limits.get("minimum"), limits.get("maximum"))
        parts.append(
            rows.assign(output_type=kind, value=values.round(0 if limits.get("type") == "integer" else 3))
        )
    return _with_task_ids(task, pd.concat([part.astype({"output_type_id": object}) for part in parts]))


def _check_kind(task: Task, quantiles: pd.DataFrame) -> None:
    unit = "month" if quantiles["target"].iloc[0].startswith("mo ") else "week"
    about = task.metadata
    if not about.get("is_step_ahead", True) or about.get("time_unit", unit) != unit:
        raise InputError(
            Text('"{target}" is not a count month by month, as the forecast is.', target=task.target)
            if unit == "month"
            else Text('"{target}" is not a count week by week, as the forecast is.', target=task.target),
            Text("Choose another --target."),
        )
    if re.search(r"\b(rate|proportion|percent|per)", str(about.get("target_units", "")).lower()):
        raise InputError(
            Text(
                '"{target}" is a {target_units}, and brote forecasts counts.',
                target=task.target,
                target_units=about["target_units"],
            ),
            Text("Choose another --target."),
        )


def _output(
    kind: str, task: Task, quantiles: pd.DataFrame, samples: Callable[[int], pd.DataFrame], count: int | None
) -> pd.DataFrame:
    rules = task.outputs[kind]
    if kind == "median":
        return quantiles[quantiles["output_type_id"] == 0.5].assign(output_type_id="NA")
    if kind == "mean":
        keys = [name for name in quantiles if name not in OUTPUT]
        return (
            samples(1000)
            .groupby(keys, as_index=False, sort=False)["value"]
            .mean()
            .assign(output_type_id="NA")
        )
    if kind == "quantile":
        ids = rules["output_type_id"]
        own = {round(level, 6) for level in quantiles["output_type_id"]}
        if lacking := [level for level in ids.get("required") or () if round(level, 6) not in own]:
            raise InputError(
                Text(
                    "{file} requires the quantile {value}, which brote does not forecast.",
                    file=task.file,
                    value=str(lacking[0]),
                )
            )
        asked = [round(level, 6) for level in [*(ids.get("required") or ()), *(ids.get("optional") or ())]]
        rows = quantiles.assign(output_type_id=quantiles["output_type_id"].round(6))
        return rows[rows["output_type_id"].isin(asked)]
    ids = rules.get("output_type_id_params", {})
    least, most = ids.get("min_samples_per_task", 1), ids.get("max_samples_per_task", 10**9)
    count = min(max(100, least), most) if count is None else count
    if not least <= count <= most:
        raise InputError(
            Text(
                "{file} takes {least} to {most} samples, not {count}.",
                file=task.file,
                least=least,
                most=most,
                count=count,
            ),
            Text("Change --samples."),
        )
    rows = samples(count)
    # Rows with one id are one path. Where the hub wants places or horizons apart, each gets its own ids.
    apart = [name for name in ids.get("compound_taskid_set") or FILLED if name in ("location", "horizon")]
    group = rows.groupby(apart, sort=False).ngroup() if apart else 0
    number = group * count + rows["output_type_id"].astype(int)
    return rows.assign(output_type_id=number.astype(str) if ids.get("type") == "character" else number)


def _with_task_ids(task: Task, rows: pd.DataFrame) -> pd.DataFrame:
    """Rename and fill the task ids, keep the rows that the task allows, and check what it requires."""
    rows = rows.reset_index(drop=True)
    own = dict.fromkeys(ROUNDS, rows["reference_date"].dt.strftime("%Y-%m-%d"))
    own |= dict.fromkeys(ENDS, rows["target_end_date"].dt.strftime("%Y-%m-%d"))
    own |= {"horizon": rows["horizon"], "location": rows["location"]}
    table, keep = pd.DataFrame(index=rows.index), np.ones(len(rows), bool)
    for name in task.columns:
        allowed = task.allowed.get(name, [])
        if not allowed:
            table[name] = "NA"
        elif name in own:
            table[name] = own[name]
            keep &= own[name].isin(allowed).to_numpy()
        elif len(allowed) == 1:
            table[name] = allowed[0]
        else:
            raise InputError(
                Text(
                    '{file} splits "{target}" by {name}, which a forecast of brote\'s lacks.',
                    file=task.file,
                    target=task.target,
                    name=name,
                )
            )
    table = table.join(rows[OUTPUT])[keep]
    if table.empty:
        raise InputError(
            Text(
                '{file} takes none of this forecast\'s places and horizons for "{target}".',
                file=task.file,
                target=task.target,
            )
        )
    for name, values in task.required.items():
        if name != task.round_id and (
            lacking := [value for value in values if value not in set(table[name])]
        ):
            raise InputError(
                Text(
                    "{file} requires {name} {names}, which this submission would lack.",
                    file=task.file,
                    name=name,
                    names=", ".join(map(str, lacking[:8])),
                ),
                Text("Forecast with more regions or a longer --horizon."),
            )
    return table.reset_index(drop=True)
