import pandas as pd
import pytest

import brote


@pytest.fixture(scope="session")
def towns(tmp_path_factory):
    """A long file with three towns that can be fitted, one of them oddly named, and one with no cases."""
    table = brote.example().between(until="2020-07-25").table
    cases = table[table["series"] == "cases"]
    shares = {"Norte": 1, "=Sur/../<b>": 0.5, "Oeste": 0.2, "Vacío": 0}
    parts = [
        pd.DataFrame(
            {
                "region": name,
                "date": cases["date"],
                "cases": (cases["count"] * share).round(),
                "population": 1e6,
            }
        )
        for name, share in shares.items()
    ]
    path = tmp_path_factory.mktemp("towns") / "casos de año.csv"
    pd.concat(parts).to_csv(path, index=False)
    return path
