"""How long the reader takes: Mexico's municipalities, and a generated DGE line list.

python benchmarks/reading.py [--data DIR] [--rows N]. The list needs 1.6 GB of temporary disk. Linux or macOS.
"""

import argparse
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

FLAGS = (
    "INTUBADO NEUMONIA NACIONALIDAD EMBARAZO HABLA_LENGUA_INDIG INDIGENA DIABETES EPOC ASMA INMUSUPR "
    "HIPERTENSION "
    "OTRA_COM CARDIOVASCULAR OBESIDAD RENAL_CRONICA TABAQUISMO OTRO_CASO TOMA_MUESTRA_LAB RESULTADO_LAB "
    "TOMA_MUESTRA_ANTIGENO RESULTADO_ANTIGENO MIGRANTE PAIS_ORIGEN UCI ORIGEN SECTOR SEXO"
)
# Each reading has a process of its own, so that its peak memory is its own.
READ = """
import json, resource, sys, time
start, cpu = time.perf_counter(), time.process_time()
import brote
counts = brote.read(**json.loads(sys.argv[1]))
seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
if sys.platform == "linux":  # ru_maxrss would include the parent's peak
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, cpu, peak / 1e9, counts.table.query("series == 'cases'")["count"].sum()]))
"""


def write_list(path: Path, rows: int) -> int:
    """Write a list with the ministry's 40 columns, and give the number of confirmed cases in it."""
    random = np.random.default_rng(1)
    days = pa.array([*pd.date_range("2020-03-01", periods=1000).strftime("%Y-%m-%d"), "9999-99-99"])
    codes = {width: pa.array([f"{n:0{width}}" for n in range(100)]) for width in (2, 3)}
    confirmed = 0
    with path.open("wb") as file:
        for first in range(0, rows, 100_000):
            size = min(100_000, rows - first)
            day, final = random.integers(5, 990, size), random.integers(1, 8, size)
            confirmed += int((final <= 3).sum())
            columns = {
                "FECHA_ACTUALIZACION": days.take(np.full(size, 999)),
                "ID_REGISTRO": pa.array(np.arange(first, first + size)).cast(pa.string()),
                **{
                    f"ENTIDAD_{of}": codes[2].take(random.integers(1, 33, size))
                    for of in ("UM", "NAC", "RES")
                },
                "MUNICIPIO_RES": codes[3].take(random.integers(1, 78, size)),
                "TIPO_PACIENTE": random.integers(1, 3, size),
                "FECHA_INGRESO": days.take(day),
                "FECHA_SINTOMAS": days.take(day - 4),
                "FECHA_DEF": days.take(np.where(random.random(size) < 0.03, day + 8, 1000)),
                "EDAD": random.integers(0, 99, size),
                **{flag: random.choice([1, 2, 97], size) for flag in FLAGS.split()},
                "CLASIFICACION_FINAL": final,
                "PAIS_NACIONALIDAD": pa.repeat("México", size),
            }
            text = io.BytesIO()
            pyarrow.csv.write_csv(pa.table(columns), text, pyarrow.csv.WriteOptions(include_header=not first))
            file.write(text.getvalue())
    return confirmed


def measure(title: str, target: str, **arguments: str) -> tuple[float, float]:
    printed = subprocess.run(
        [sys.executable, "-c", READ, json.dumps(arguments)], stdout=subprocess.PIPE, check=True
    )
    seconds, cpu, memory, total = json.loads(printed.stdout)
    print(f"{title}: {seconds:.1f} s ({cpu:.1f} s of CPU), {memory:.2f} GB (target {target})", flush=True)
    return seconds, total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--rows", type=int, default=10_000_000)
    given = parser.parse_args()
    print("Times include importing brote.")
    towns = given.data / "mexico-municipalities" / "Casos_Diarios_Municipio_Confirmados_20220402.csv"
    measure("2,457 municipalities, 766 days", "3 s", cases=str(towns))
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "list.csv"
        for rows, target in (
            (given.rows // 10, "a tenth of the next"),
            (given.rows, "60 s and 1 GB at 10 million"),
        ):
            confirmed = write_list(path, rows)
            title = f"DGE list, {rows:,} rows, {path.stat().st_size / 1e9:.2f} GB, cases and deaths"
            seconds, total = measure(title, target, cases=str(path), deaths=str(path))
            if total != confirmed:
                sys.exit(f"Read {total:,.0f} cases, and the list has {confirmed:,}.")
            times.append(seconds)
        measure(
            "The same list, one municipality", "the same", cases=str(path), deaths=str(path), region="26030"
        )
    print(f"A tenth of the rows takes {times[0] / times[1]:.2f} of the time (target about 0.1)")


if __name__ == "__main__":
    main()
