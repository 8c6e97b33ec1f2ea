"""The ensemble's members, one a file, and the one list of them."""

import re
from collections.abc import Callable, Sequence

from brote.errors import InputError, suggest
from brote.forecasting.forecaster import Forecaster
from brote.forecasting.members.baseline import Baseline
from brote.forecasting.members.mechanistic import Mechanistic
from brote.forecasting.members.pooled import Pooled
from brote.forecasting.members.pretrained import Pretrained
from brote.forecasting.members.replay import Replay
from brote.forecasting.members.reported import Reported
from brote.forecasting.members.seasonal import Seasonal
from brote.forecasting.members.trend import Trend
from brote.text import Text

# Those of the first kind see all regions at once. Those of the second see one, where its model is fitted.
FROM_COUNTS: tuple[Callable[[], Forecaster], ...] = (Trend, Pooled, Seasonal, Pretrained, Reported)
FROM_MODEL: tuple[Callable[[], Forecaster], ...] = (Mechanistic, Replay)

_FILE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")


def uses_model(member: Forecaster) -> bool:
    return type(member) in FROM_MODEL


def choose_members(
    asked: str | Sequence[str | Forecaster] | None, model: bool, releases: bool = False
) -> tuple[Forecaster, ...]:
    """New forecasters for the names that were asked for, with the user's own; by default, all that apply."""
    shipped = {(member := make()).name: member for make in (*FROM_MODEL, *FROM_COUNTS)}
    if asked is None:
        apply = (member for member in shipped.values() if model or not uses_model(member))
        return tuple(member for member in apply if releases or not isinstance(member, Reported))
    chosen: dict[str, Forecaster] = {}
    for item in (
        asked.split(",") if isinstance(asked, str) else asked if isinstance(asked, Sequence) else [asked]
    ):
        member = _shipped(item.strip(), shipped) if isinstance(item, str) else _own(item, shipped)
        if uses_model(member) and not model:
            raise InputError(
                Text('The member "{member}" needs a model.', member=member.name),
                Text("Give --model, or leave it out."),
            )
        if chosen.setdefault(member.name.casefold(), member) is not member:
            raise InputError(
                Text('Two members are called "{member}".', member=member.name),
                Text("Give each its own name."),
            )
    if not chosen:
        raise InputError(Text("--members is empty."), Text("Choose from: {names}.", names=", ".join(shipped)))
    return tuple(chosen.values())


def _shipped(name: str, shipped: dict[str, Forecaster]) -> Forecaster:
    if name == Baseline.name:
        return Baseline()
    if name not in shipped:
        raise InputError(Text('--members: there is no member "{name}".', name=name), suggest(name, shipped))
    return shipped[name]


def _own(member: object, shipped: dict[str, Forecaster]) -> Forecaster:
    if isinstance(member, type) or not isinstance(member, Forecaster):
        raise InputError(
            Text("{member} is not a forecaster.", member=repr(member)),
            Text(
                "Give an object with a name and a method forecast(known, horizon), such as members=[Mine(), "
                "'trend']."
            ),
        )
    name = member.name
    if not isinstance(name, str) or not _FILE_NAME.fullmatch(name):
        raise InputError(
            Text("A forecaster's name becomes a file's, and cannot be {name}.", name=repr(name)),
            Text("Use letters and digits."),
        )
    if name.casefold() in (*shipped, "ensemble", Baseline.name):
        raise InputError(
            Text('"{name}" is the name of one of brote\'s forecasters.', name=name),
            Text("Give yours another."),
        )
    return member
