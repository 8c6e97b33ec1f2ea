"""The line lists of Mexico's DGE and Peru's MINSA: which rows each series counts, and by which date."""

from dataclasses import dataclass, field

from brote.data.places import fold
from brote.data.sheet import Sheet


@dataclass(frozen=True)
class Event:
    """Count by the column `date` the rows whose cells are among the values in `only`."""

    date: str
    only: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Ministry:
    name: str
    country: str
    state: str
    events: dict[str, Event]
    town: str | None = None  # numbered within its state
    same_state: dict[str, str] = field(default_factory=dict)


# Confirmed: by association, by a committee's ruling, or by a test. Before October 2020, by a test alone.
_CONFIRMED = {
    "CLASIFICACION_FINAL_COVID": ("1", "2", "3"),
    "CLASIFICACION_FINAL": ("1", "2", "3"),
    "RESULTADO": ("1",),
}


def recognise(sheet: Sheet) -> Ministry | None:
    held = {fold(heading) for heading in sheet.header}
    confirmed = [{name: values} for name, values in _CONFIRMED.items() if fold(name) in held]
    if confirmed and "entidadres" in held and held & {"fechaingreso", "fechasintomas", "fechadef"}:
        only = confirmed[0]
        events = {
            "cases": Event("FECHA_INGRESO", only),
            "onsets": Event("FECHA_SINTOMAS", only),
            "admissions": Event("FECHA_INGRESO", only | {"TIPO_PACIENTE": ("2",)}),
            "ambulatory": Event("FECHA_INGRESO", only | {"TIPO_PACIENTE": ("1",)}),
            "deaths": Event("FECHA_DEF", only),
        }
        return Ministry("DGE", "MX", "ENTIDAD_RES", events, town="MUNICIPIO_RES")
    events = {"cases": Event("FECHA_RESULTADO"), "deaths": Event("FECHA_FALLECIMIENTO")}
    events = {series: event for series, event in events.items() if fold(event.date) in held}
    if events and "departamento" in held and not held & {"casos", "fallecidos", "cantidad", "total"}:
        # Some releases list the capital apart from the rest of its department.
        lima = dict.fromkeys(("limaregion", "limametropolitana", "limaprovincias"), "LIMA")
        return Ministry("MINSA", "PE", "DEPARTAMENTO", events, same_state=lima)
    return None
