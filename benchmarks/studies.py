"""The studies' methods, and each study whole. Name studies to run only those."""

import sys
import tempfile
from pathlib import Path

from measure import DATA, command, seconds, show

import brote
from brote.inference import fit_model, twalk
from brote.studies import STUDIES, behaviour, hermosillo

counts = brote.read(
    dict.fromkeys(hermosillo.COLUMNS, DATA / hermosillo.FILES[0]),
    column=hermosillo.COLUMNS,
    until="2020-05-31",
)
models = [brote.load_model(name) for name in hermosillo.MODELS.values()]
took = seconds(lambda: [fit_model(model, counts, method="rejection") for model in models], runs=1)
show("Hermosillo's three rejection runs", took, "s", most=10)

counts = brote.read(cases=DATA / behaviour.FILES[0], region="Ciudad de México", until="2020-03-22")
model = brote.load_model("behaviour")
show(
    "t-walk on behaviour, until it converges",
    seconds(lambda: fit_model(model, counts, method="twalk"), runs=1),
    "s",
)
twalk.ROUNDS = twalk.ROUNDS[:1]
took = seconds(lambda: fit_model(model, counts, method="twalk"), runs=1)
show(f"its first {twalk.CHAINS * twalk.ROUNDS[0]:,} steps", took, "s", most=10)

with tempfile.TemporaryDirectory() as folder:
    for study in sys.argv[1:] or STUDIES:
        line = "reproduce", study, "--data", DATA, "-o", Path(folder) / study
        if study != "key-dates":  # its target has room for compiling
            command(*line)
        show(f"brote reproduce {study}", command(*line)[0], "s", most=600 if study == "key-dates" else 60)
