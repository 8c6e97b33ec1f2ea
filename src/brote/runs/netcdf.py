"""Draws in the netCDF layout that ArviZ opens: a group "posterior", by chain and draw."""

import io
from pathlib import Path

import numpy as np

from brote.chance.past import by_name
from brote.errors import InputError
from brote.inference import Fit
from brote.text import Text

MAX_VALUES = 200_000_000
FILTERED = "filtered"  # of a fit in whole people: a group of each draw's path, by chain, draw and day


def posterior_bytes(fit: Fit) -> bytes:
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        group = file.create_group("posterior", track_order=True)
        group.attrs.update(inference_library="brote", converged=int(fit.diagnostics.converged))

        def dimension(name: str, values: np.ndarray) -> "h5py.Dataset":
            group[name] = values
            group[name].make_scale(name)
            return group[name]

        def labelled(axis: str, labels: tuple[str, ...]) -> "h5py.Dataset":
            name = axis.replace("'", ".column")
            return group[name] if name in group else dimension(name, np.array(labels, h5py.string_dtype()))

        shared = [
            dimension("chain", np.arange(fit.chains)),
            dimension("draw", np.arange(len(fit) // fit.chains)),
        ]
        for name, values in fit.draws.items():
            groups = [labelled(axis, labels) for axis, labels in fit.model.axes(name).items()]
            knots = [dimension(f"{name}.day", fit.knots(name))] if name in fit.model.curves else []
            variable = group.create_dataset(name, data=values.reshape(fit.chains, -1, *values.shape[1:]))
            for axis, scale in enumerate([*shared, *groups, *knots]):
                variable.dims[axis].attach_scale(scale)
        if fit.past is not None:
            filtered = file.create_group(FILTERED, track_order=True)
            filtered.attrs["format"] = 1
            for name, values in by_name(fit.model, fit.past).items():
                shaped = values.reshape(fit.chains, -1, *values.shape[1:])
                filtered.create_dataset(name, data=shaped, compression="gzip", shuffle=True)
    return buffer.getvalue()


def read_posterior(path: Path) -> tuple[dict[str, np.ndarray], int, dict[str, np.ndarray]]:
    """The draws, the number of chains, and any filtered paths."""
    import h5py

    found: dict[str, dict[str, np.ndarray]] = {"posterior": {}, FILTERED: {}}
    room = MAX_VALUES
    with h5py.File(path, "r") as file:
        for part in found if file.get(FILTERED, getlink=True) else ["posterior"]:
            _require(isinstance(file.get(part, getlink=True), h5py.HardLink), path)
            group = file[part]
            for name in group:
                _require(isinstance(group.get(name, getlink=True), h5py.HardLink), path)
                variable = group[name]
                room -= variable.size
                _require(room >= 0 and not variable.external and not variable.is_virtual, path)
                if variable.ndim > 1:
                    found[part][name] = variable[()].astype(float).reshape(-1, *variable.shape[2:])
        return found["posterior"], len(file["posterior"]["chain"]), found[FILTERED]


def _require(sound: bool, path: Path) -> None:
    """HDF5 can take values from any other file on the machine, or claim to hold terabytes."""
    if not sound:
        raise InputError(
            Text("{file} is huge or points to other files, as brote's never are.", file=path),
            Text("Make the run again."),
        )
