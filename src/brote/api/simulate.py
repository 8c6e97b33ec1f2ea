"""A model's daily trajectory, as a table."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from brote import chance
from brote.api.arguments import check_chance, whole
from brote.engine import solve
from brote.errors import InputError, suggest
from brote.model import Model, ModelSource, load_model
from brote.model.groups import dimension_of
from brote.model.model import Value
from brote.model.selection import group_names, named, split_name
from brote.model.values import check_values
from brote.text import Text

MOST_PATHS = 1_000_000


def simulate(
    model: ModelSource,
    *,
    days: int,
    scenario: str | None = None,
    set: Mapping[str, Value] | None = None,
    country: str | None = None,
    population: float | None = None,
    draws: pd.DataFrame | None = None,
    quantities: Sequence[str] | None = None,
    stochastic: bool = False,
    samples: int | None = None,
    step: float | str | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """A model's trajectory, as a table with a row for each day. `brote.plot` draws it.

    ```python
    brote.simulate("sir", days=120, set={"beta": 0.4})
    ```

    Args:
        model: A shipped model's name, a file, its text, a dictionary or a `Model`.
        days: The last day. The table starts on day 0.
        scenario: The name of one of the model's own scenarios.
        set: New values for parameters.
        country: An ISO code, such as "MX", which applies the model's values for that country.
        population: The number of people, in place of the model's.
        draws: A column for each parameter, such as `run.draws` with `run.model`. Each row is run in turn.
        quantities: Only these columns, which may also be definitions, groups such as "I[0-19]", or "I[age]"
            for a column for each age.
        stochastic: Run in whole people, by chance.
        samples: With `stochastic`, how many paths. By default, one for each of `draws`, or else one.
        step: With `stochastic`, the days of a fixed time step. By default brote chooses the steps.
        seed: The same seed gives the same numbers.

    Returns:
        The columns `day` and `date`, then every compartment, flow, curve and observation's mean. With `draws`
            or `stochastic`, a column `draw` comes first. A row has the state on its day, after that day's
            events, and each flow summed over the day that ends there. With dimensions, a bare name is the
            total, and is followed by a column for each group, such as `I[0-19,new]`. `table.attrs["notes"]`
            says which counts were rounded, or that nobody is ever infected.
    """
    check_chance(stochastic, step=step, samples=samples)
    loaded = load_model(model).with_step(step)
    if country:
        loaded = loaded.for_country(_known_country(loaded, country))
    if loaded.simulate_from and not loaded.start:
        loaded = loaded.with_layout(loaded.simulate_from, {})
    if scenario not in (None, "baseline", *loaded.scenarios):
        raise InputError(
            Text('{model} has no scenario "{scenario}".', model=loaded.name, scenario=scenario),
            suggest(scenario or "", loaded.scenarios),
        )
    chosen = loaded.scenarios.get(scenario or "")
    changes = {**({"population": population} if population is not None else {}), **(set or {})}
    changes |= {name: value.text for name, value in chosen.set.items()} if chosen else {}
    loaded = loaded.with_values(changes) if changes else loaded

    given = {name: values for name, values in _arrays(loaded, draws).items() if name not in changes}
    names = quantities or [
        name
        for whole in (*loaded.compartments, *loaded.flows, *loaded.curves, *loaded.observations)
        for name in (whole, named(whole, list(map(dimension_of, loaded.axes(whole)))))
    ]
    names = list(dict.fromkeys(names))
    count, scale, notes = 1 if draws is None else len(draws), chosen.scale if chosen else (), []
    if stochastic:
        rows = np.arange(count if samples is None else whole(samples, "--samples", 1, MOST_PATHS)) % count
        given, count = {name: values[rows] for name, values in given.items()}, len(rows)
        check_values(loaded, given)
        notes = chance.whole_people(loaded, given)
        given[chance.STREAM] = chance.streams(whole(seed, "--seed", 0, 2**63), count)
    found = (chance.solve_paths if stochastic else solve)(loaded, days, given, quantities=names, scale=scale)
    day = np.arange(days + 1)
    columns = {} if draws is None and not stochastic else {"draw": np.repeat(np.arange(count), days + 1)}
    columns |= {"day": np.tile(day, count), "date": np.tile(_dates(loaded.start, day), count)}
    labels = [label for name in found for label in _columns(loaded, name)]
    values, first = np.empty((len(labels), count, days + 1)), 0
    for name in names:
        groups = found.pop(name)
        groups = groups.reshape(*groups.shape[:2], -1).transpose(2, 0, 1)
        values[first : (first := first + len(groups))] = groups
    by_column = values.reshape(len(labels), -1)
    if loaded.dimensions:  # thousands of columns are quicker to make as one block
        table = pd.concat(
            [pd.DataFrame(columns), pd.DataFrame(by_column.T, columns=labels, copy=False)], axis=1
        )
    else:
        table = pd.DataFrame(columns | dict(zip(labels, by_column, strict=True)))
    if not quantities and loaded.infected and not values[list(map(labels.index, loaded.infected))].any():
        notes = [
            *notes,
            Text(
                "Nobody is ever infected. Put someone in {name} under [initial], or add an event that does.",
                name=loaded.infected[-1],
            ),
        ]
    if notes:
        table.attrs["notes"] = notes
    return table


def _columns(model: Model, quantity: str) -> list[str]:
    name, items = split_name(quantity)
    return group_names(name, {str(i): model.dimensions.get(item, (item,)) for i, item in enumerate(items)})


def _known_country(model: Model, country: str) -> str:
    from brote.data.places import country_code

    return country if country.upper() in model.countries else country_code(country)


def _dates(start: dt.date | None, day: np.ndarray) -> np.ndarray:
    return (np.datetime64(start or "NaT", "D") + day).astype("datetime64[s]")


def _arrays(model: Model, draws: pd.DataFrame | None) -> dict[str, np.ndarray]:
    """Columns by parameter, and `beta[...]` columns by curve. A fit's other columns are not needed.

    With dimensions, there is a column for each group and then each knot, in the order of a flattened array.
    """
    if draws is None:
        return {}
    found: dict[str, list[np.ndarray]] = {}
    for column in map(str, draws.columns):
        name = column.partition("[")[0]
        if name in model.parameters or name in model.curves:
            values = pd.to_numeric(draws[column], errors="coerce").to_numpy(dtype=float)
            if not (len(values) and np.isfinite(values).all()):
                raise InputError(
                    Text('The draws\' column "{column}" must hold a number in every row.', column=column)
                )
            found.setdefault(name, []).append(values)
        elif name not in model.definitions and name.partition(".")[0] not in model.observations:
            raise InputError(
                Text('{model} has no parameter "{column}".', model=model.name, column=column),
                suggest(column, model.parameters),
            )
    shapes = {name: model.shape(name) for name in found}
    for name in found.keys() & model.parameters.keys():
        if shapes[name]:
            found[name] = _in_order(model, name, draws)
    for name in found.keys() & model.curves.keys():
        shapes[name] += (len(model.curves[name].knots or ()),)
        if len(found[name]) != math.prod(shapes[name]):
            raise InputError(
                Text('The draws need a column for each listed knot of "{name}", as a run\'s have.', name=name)
            )
    for name in [name for name in found if name in model.parameters]:
        parameter = model.parameters[name]
        if not parameter.fitted and any(other in found for other in model.reads[name]):
            del found[name]  # it follows from the others, also when `set` changes them
    return {
        name: np.column_stack(v).reshape(-1, *shapes[name]) if shapes[name] else v[0]
        for name, v in found.items()
    }


def _in_order(model: Model, name: str, draws: pd.DataFrame) -> list[np.ndarray]:
    given = {named(*split_name(str(column))): column for column in draws.columns}
    if lost := [column for column in model.columns(name) if column not in given]:
        raise InputError(
            Text('The draws need a column for each group of "{name}".', name=name),
            Text('Add "{name}".', name=lost[0]),
        )
    return [pd.to_numeric(draws[given[column]]).to_numpy(dtype=float) for column in model.columns(name)]
