"""Whether a model's numbers of people are whole, and what is done where they are not."""

import numpy as np

from brote.model import Model
from brote.model.groups import flat, plain
from brote.model.selection import bare
from brote.model.values import Draws, constant_values, evaluate, initial_values
from brote.text import Text

WHOLE = 1e-7
MOST_PEOPLE = 1e15
SHOWN = 4


def _broken(people: np.ndarray) -> np.ndarray:
    return np.abs(people - np.round(people)) > WHOLE


def whole_people(model: Model, draws: Draws) -> list[Text]:
    """Notes on the counts that are rounded. A model in shares of a population is refused."""
    constants = constant_values(model, draws)
    state = {name: flat(value, model.axes(name)) for name, value in initial_values(model, constants).items()}
    found: dict[str, float] = {}
    for name in (*model.compartments[1:], model.compartments[0]):
        entry = model.source["initial"][next((key for key in model.initial if bare(key) == name), name)]
        if np.any(state[name] > MOST_PEOPLE):
            entry.fail(
                Text(
                    '"{name}" starts at {value}, too many to count.',
                    name=name,
                    value=format(state[name].max(), "g"),
                ),
                Text("Leave out --stochastic."),
            )
        for place in np.argwhere(_broken(state[name]))[:1]:
            found[model.columns(name)[place[-1]]] = people = float(state[name][tuple(place)])
            if np.all(sum(held.sum(axis=-1) for held in state.values()) < 2):
                entry.fail(
                    Text(
                        '"{name}" starts at {people}, and the whole population is under 2: these are '
                        "shares, not people.",
                        name=name,
                        people=format(people, "g"),
                    ),
                    Text("Give the population and the initial counts as numbers of people."),
                )
    notes = []
    if found:
        listed = ", ".join(f"{name} = {people:.10g}" for name, people in _rounded(found)[:SHOWN])
        notes.append(
            Text(
                "These counts on day 0 are not whole people: {counts}. Each path rounds them up or down by "
                "chance, which keeps their means and their sum.",
                counts=listed + (", …" if len(found) > SHOWN else ""),
            )
        )
    for name, event in model.events.items():
        if event.people and set(event.people.names) <= constants.keys():
            moved = np.ravel(plain(evaluate(model, model.source["events"][name], event.people, constants)))
            notes += [
                Text(
                    'Event "{name}" moves {count:.3g} people. Each path rounds that up or down by chance.',
                    name=name,
                    count=float(count),
                )
                for count in moved[_broken(moved)][:1]
            ]
    return notes


def _rounded(found: dict[str, float]) -> list[tuple[str, float]]:
    return [
        (name, round(people, 3) if people > 1 else float(f"{people:.3g}")) for name, people in found.items()
    ]
