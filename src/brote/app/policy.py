"""From the What if screen's form to a scenario file."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import tomli_w

from brote.app.knobs import number
from brote.data import parse_date
from brote.errors import InputError
from brote.text import Text

NAME = "Plan"


def scenario_file(form: Mapping[str, Any], dated: bool) -> str:
    """Each measure scales the contact rate over a period. A lifting ends the lockdown."""

    def share(name: str) -> float:
        return number(form[name], name) / 100

    def scaling(by: float, begin: dt.date, end: dt.date | None = None) -> dict[str, Any]:
        return {"name": str(form["rate"]), "by": round(by, 6), "from": begin} | ({"to": end} if end else {})

    lifting = parse_date(form["lifting_date"], "The lifting's date", dated=dated) if form["lifting"] else None
    scale = []
    if form["lockdown"]:
        begin = parse_date(form["lockdown_date"], "The lockdown's date", dated=dated)
        if lifting and lifting <= begin:
            raise InputError(Text("The lifting must come after the lockdown."), Text("Move one of them."))
        scale.append(scaling(1 - share("strength"), begin, lifting))
    if lifting:
        scale.append(scaling(share("contact"), lifting))
    if form["surge"]:
        begin = parse_date(form["surge_date"], "The holiday's date", dated=dated)
        length = min(max(round(number(form["length"], "length")), 1), 365)
        scale.append(scaling(1 + share("rise"), begin, begin + dt.timedelta(length)))
    return tomli_w.dumps({"scenarios": {NAME: {"scale": scale}}})


def capacity(form: Mapping[str, Any]) -> dict[str, float]:
    """The level of the chosen quantity at which the beds are full."""
    if not form["capacity"]:
        return {}
    beds, need = number(form["beds"], "beds"), number(form["need"], "need")
    if not 0 < need <= 100:
        raise InputError(
            Text(
                "The share who need a bed is {need}%. It must be above 0 and at most 100.",
                need=format(need, "g"),
            )
        )
    return {str(form["quantity"]): round(100 * beds / need, 2)}
