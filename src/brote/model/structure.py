"""What a model is made of, and what follows from that: who reads whom, in what order, by which groups."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter

from brote.errors import InputError
from brote.model.expression import Expression, day_number
from brote.model.groups import Axes, shape_of
from brote.model.parts import (
    Brackets,
    Constraint,
    Curve,
    Event,
    Flow,
    Move,
    Observation,
    Parameter,
    Scenario,
    When,
)
from brote.model.selection import Selection, group_names, select, split_name
from brote.model.source import Entry
from brote.text import Text

FORMAT = 2  # the newest; a model is written in the oldest that can hold it


@dataclass(frozen=True)
class End:
    """The groups that a move leaves or enters."""

    name: str
    free: Axes  # those that it takes group by group
    picks: Mapping[str, tuple[int, ...]]  # one group on each of the other axes
    onward: str | None  # an axis along which people enter the next group


def read_end(name: str, axes: Axes, brackets: tuple[str, ...]) -> End:
    steps = [item.replace(" ", "") for item in brackets]
    onward = [axis for axis in axes if f"{axis}+1" in steps]
    rest = [item for item, step in zip(brackets, steps, strict=True) if step.removesuffix("+1") not in onward]
    picks = select(name, axes, rest).picks
    if len(onward) > 1 or set(onward) & set(picks) or any(len(found) > 1 for found in picks.values()):
        raise InputError(
            Text(
                'a move takes one group of each dimension of "{name}", or one step, as in "age + 1".',
                name=name,
            )
        )
    return End(
        name, {a: groups for a, groups in axes.items() if a not in picks}, picks, next(iter(onward), None)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """The parts of a model, which checks and values read. `Model` adds the ways to make and change one."""

    name: str
    """The model's name in reports; by default, that of its file."""
    about: str
    """A description in the author's words."""
    start: dt.date | None
    """The date of day 0, if the model has one."""
    simulate_from: dt.date | None  # day 0 of a simulation, where there is no `start`
    lead: int  # without `start`, a fit begins this many days before the first count above 0
    compartments: tuple[str, ...]
    """The names of the compartments, without their groups."""
    infected: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    curves: Mapping[str, Curve]
    definitions: Mapping[str, Expression]
    flows: Mapping[str, Flow]
    initial: Mapping[str, Expression]
    events: Mapping[str, Event]  # by name, which is their order at one instant
    observations: Mapping[str, Observation]
    constraints: Mapping[str, Constraint]
    scenarios: Mapping[str, Scenario]
    countries: Mapping[str, Mapping[str, Parameter]]
    key_dates: Mapping[str, tuple[dt.date, ...]]  # by country: they stand for its calendar while they last
    source: Entry  # the file, with `extends` resolved and every change applied
    # What the file fits. Pinning leaves this alone, so that it never changes a kernel.
    varying: frozenset[str] = frozenset()
    pinned: frozenset[str] = frozenset()  # given by the user, and so not taken from the data
    dimensions: Axes = field(default_factory=dict)
    """Each dimension, such as "age", with the names of its groups."""
    compartment_axes: Mapping[str, Axes] = field(default_factory=dict)
    axes_by_name: Mapping[str, Axes] = field(default_factory=dict)  # of everything, as `shapes` infers them
    contact: str | None = None  # the curve or parameter that forecasts treat as the contact rate
    notes: tuple[str, ...] = ()  # on what was done to its files' numbers
    noise: Mapping[str, Expression] = field(default_factory=dict)  # in whole people: a flow -> its noise's sd
    step: float | None = None  # in whole people: the days of a fixed step

    @cached_property
    def reads(self) -> dict[str, tuple[str, ...]]:
        """The names that each parameter, definition and flow is computed from."""
        found = {name: formula.names for name, formula in self.formulas.items()}
        for name, parameter in self.parameters.items():
            found[name] = sum((part.names for part in parameter.parts), ())
        return found

    @property
    def format(self) -> int:
        counted = any(parameter.last_count for parameter in self.parameters.values())
        return 2 if self.dimensions or self.contact or self.noise or self.step or counted else 1

    def axes(self, name: str) -> Axes:
        """The groups of anything that has a name, by axis. A matrix's second axis is called like "age'"."""
        return self.axes_by_name.get(name, {})

    def shape(self, name: str) -> tuple[int, ...]:
        return shape_of(self.axes(name))

    def rank(self, name: str) -> int:
        """How many axes one draw of a parameter or curve has: those of its groups, then that of any knots."""
        return len(self.axes(name)) + (name in self.curves)

    def columns(self, name: str) -> list[str]:
        """A name for each group, such as "I[0-19,new]", in the order of a flattened array."""
        return group_names(name, self.axes(name))

    def select(self, text: str) -> Selection:
        """The groups meant by "I", "I[0-19]" or "I[0-19,new]"; "I[age]" is each age apart."""
        name, labels = split_name(text)
        try:
            return select(name, self.axes(name), labels)
        except InputError as error:
            raise error.caused(Text('"{text}": {cause}', text=text[:200], cause=error.cause)) from None

    def ends(self, move: Move, brackets: Brackets) -> tuple[End | None, End | None]:
        """The groups that a flow or an event's move leaves, and those that it enters."""
        source, target = (
            read_end(name, self.axes(name), inside) if name else None
            for name, inside in zip(move, brackets, strict=True)
        )
        return source, target

    @cached_property
    def formulas(self) -> dict[str, Expression]:
        """Definitions and flows' rates."""
        return {**self.definitions, **{name: flow.rate for name, flow in self.flows.items()}}

    @cached_property
    def order(self) -> tuple[str, ...]:
        """Parameters, definitions and flows, each after all that it reads."""
        return tuple(name for name in TopologicalSorter(self.reads).static_order() if name in self.reads)

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """Parameters, and the definitions that read nothing else, in `order`."""
        found: dict[str, None] = {}
        for name in self.order:
            if name not in self.flows and all(other in found for other in self.reads[name]):
                found[name] = None
        return tuple(found)

    def infects(self, flow: Flow) -> bool:
        return flow.target in self.infected and flow.source not in self.infected

    def day(self, when: When) -> float:
        return day_number(when, self.start)
