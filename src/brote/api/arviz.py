"""A run's draws and counts as ArviZ holds them."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.inference import Fit
from brote.text import Text


def inference_data(fit: Fit, fitted: pd.DataFrame) -> Any:
    """The groups `posterior`, with the names of posterior.nc, and `observed_data`."""
    try:
        import arviz
        import xarray
    except ImportError:
        raise InputError(Text("to_arviz needs ArviZ."), Text("Run: pip install arviz")) from None
    if not fit.diagnostics.converged:
        warnings.warn(f"The fit did not converge: {fit.diagnostics.reason}.", stacklevel=3)
    variables = {}
    for name, values in fit.draws.items():
        coords: dict[str, Any] = {"chain": np.arange(fit.chains), "draw": np.arange(len(fit) // fit.chains)}
        coords |= {axis.replace("'", ".column"): list(own) for axis, own in fit.model.axes(name).items()}
        coords |= {f"{name}.day": fit.knots(name)} if name in fit.model.curves else {}
        by_chain = values.reshape(fit.chains, -1, *values.shape[1:]).copy()
        variables[name] = xarray.DataArray(by_chain, coords, list(coords))
    observed = {
        name: xarray.DataArray(rows["observed"].to_numpy(), [(f"{name}.date", rows["date"].to_numpy())])
        for name, rows in fitted.dropna(subset="observed").groupby("series", sort=False)
    }
    about = {"inference_library": "brote", "converged": int(fit.diagnostics.converged)}
    groups: dict[str, Any] = {
        "posterior": xarray.Dataset(variables, attrs=about),
        "observed_data": xarray.Dataset(observed),
    }
    return (
        arviz.InferenceData(**groups)
        if arviz.__version__.startswith("0.")
        else xarray.DataTree.from_dict(groups)
    )
