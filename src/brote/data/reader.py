import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from brote.data import places
from brote.data.counts import Counts, Input


def read(
    sources: Any = None,
    /,
    *,
    country: Any = None,
    population: Any = None,
    since: Any = None,
    until: Any = None,
    column: Any = None,
    kind: Any = None,
    **series: Any,
) -> Counts:
    tables, inputs, regions = [], [], {}
    for name, source in {**(sources or {}), **series}.items():
        framed = isinstance(source, pd.DataFrame)
        frame = source if framed else pd.read_csv(source)
        inputs.append(
            Input(
                name,
                "DataFrame" if framed else Path(source).name,
                hashlib.sha256(frame.to_csv().encode()).hexdigest(),
            )
        )
        if "cve_ent" in frame:
            frame = frame.drop(columns="cve_ent").melt(
                ["poblacion", "nombre"], var_name="date", value_name=name
            )
            frame = frame.rename(columns={"poblacion": "population", "nombre": "region"})
            frame["date"] = pd.to_datetime(frame["date"], dayfirst=True)
        if "series" in frame:
            frame = frame[frame["series"] == name].rename(columns={"count": name})
        frame = frame.assign(
            region=frame.get("region", "Total"), population=frame.get("population", population)
        )
        country = country or places.infer_country(frame["region"].unique())
        found = {
            row.region: places.find(row.region, country)
            or places.Region(row.region, None, population or row.population)
            for row in frame.drop_duplicates("region").itertuples()
        }
        regions |= {region.name: region for region in found.values()}
        tables.append(
            pd.DataFrame(
                {
                    "region": frame["region"].map({k: v.name for k, v in found.items()}),
                    "series": name,
                    "date": pd.to_datetime(frame["date"]),
                    "days": frame.get("days", 1),
                    "count": frame[(column or {}).get(name, name)],
                    "kind": frame.get("kind", (kind or {}).get(name, "new")),
                }
            )
        )
    return Counts(pd.concat(tables), regions, country, inputs=tuple(inputs)).between(since, until)
