"""Public data, downloaded from pinned commits and checked by SHA-256."""

import csv
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from brote.errors import InputError, suggest, system_reason
from brote.folders import write_file
from brote.text import Text, joined

HOST = "https://raw.githubusercontent.com"  # BROTE_DATA_URL names a mirror with the same paths
TIMEOUT = 20  # seconds without an answer


@dataclass(frozen=True)
class DataSet:
    """`example` is a command that uses the set, with {} for its folder.

    `models` are brote's own model files for it, by their paths in that folder.
    """

    about: str
    credit: str
    example: str
    models: Mapping[str, str] = field(default_factory=dict)


_AGES = """\
# The shipped model "ages", with {country}'s pyramid and contacts. `brote models ages` prints the rest of it.
extends = "ages"
name = "ages-{lower}"

[parameters]
population = {{ file = "age_distribution.csv" }}
contacts = {{ file = "contacts_matrix_all.csv" }}
school = {{ file = "contacts_matrix_school.csv" }}
"""

SETS = {
    "mexico-states": DataSet(
        "Daily COVID-19 cases and deaths in Mexico's 32 states, 2020 to June 2023",
        "Secretaría de Salud and CONACYT (Libre Uso MX)",
        "forecast cases={}/Casos_Diarios_Estado_Nacional_Confirmados_20230625.csv "
        "deaths={}/Casos_Diarios_Estado_Nacional_Defunciones_20230625.csv "
        "--region Sonora --until 2021-07-31 -o sonora",
    ),
    "mexico-municipalities": DataSet(
        "Daily COVID-19 cases in Mexico's 2,457 municipalities, 2020 to April 2022",
        "Secretaría de Salud and CONACYT (Libre Uso MX)",
        "forecast cases={}/Casos_Diarios_Municipio_Confirmados_20220402.csv "
        "--region Hermosillo --until 2021-07-31 -o hermosillo",
    ),
    "mexico-onset": DataSet(
        "48 releases of COVID-19 cases by onset and deaths by date in Mexico's states, 2020 to 2021",
        "Secretaría de Salud, tabulated in mariorz/covid19-mx-time-series (EPL)",
        "forecast cases={}/cases/2021-01-10.csv --vintages {}/cases --region Sonora -o sonora",
    ),
    "mexico-national-2020": DataSet(
        "Cumulative COVID-19 cases, deaths and recoveries in Mexico and six states, to July 2020",
        "Ávila-Ponce de León et al.",
        "read cases={}/Confirmed_Infected_National.csv --region Nacional",
    ),
    "hermosillo": DataSet(
        "Daily COVID-19 onsets, admissions, ambulatory cases and deaths in Hermosillo, 2020",
        "Tocto-Erazo et al.",
        "read onsets={}/DatosHillo200719.csv deaths={}/DatosHillo200719.csv",
    ),
    "cdmx-posterior": DataSet(
        "5,000 published posterior draws for the behaviour model",
        "Acuña-Zegarra et al.",
        "analyze behaviour --draws {}/Poisson_samples_v5-5-1.csv",
    ),
    "peru": DataSet(
        "Weekly COVID-19 cases and deaths in Peru's departments, and the nation by day, to March 2022",
        "MINSA, tabulated in xxotto/covid19-Peru",
        "forecast cases={}/DP1_covid19-peru_x_semanaEpi.csv deaths={}/DP1_covid19-peru_x_semanaEpi.csv "
        "--region Arequipa --until 2021-07-31 -o arequipa",
    ),
    "contacts": DataSet(
        "Contact matrices by setting and age pyramids of Mexico, Peru and Germany, each with a model",
        "Prem et al. (2021), collected in epistorm/epydemix-data",
        "scenarios {}/Mexico/ages.toml --days 300 -o mexico",
        {
            f"{country}/ages.toml": _AGES.format(country=country, lower=country.lower())
            for country in ("Mexico", "Peru", "Germany")
        },
    ),
    "by-age": DataSet(
        "Weekly influenza cases in Germany and its states by age, from 2020",
        "Robert Koch-Institut (CC BY 4.0)",
        "read cases={}/IfSG_Influenzafaelle.tsv --by age=Altersgruppe --region Deutschland",
    ),
}


@dataclass(frozen=True)
class PublicFile:
    """`file` is its place in the data folder; `origin` is owner/repository/commit/path on GitHub."""

    file: str
    size: int
    sha256: str
    origin: str

    @property
    def url(self) -> str:
        return f"{os.environ.get('BROTE_DATA_URL', HOST).rstrip('/')}/{quote(self.origin)}"


def files_of(name: str) -> list[PublicFile]:
    if name not in SETS:
        raise InputError(Text('There is no data set "{name}".', name=name), suggest(name, SETS))
    rows = csv.reader((files("brote.data") / "public_files.csv").read_text(encoding="utf-8").splitlines()[1:])
    return [PublicFile(file, int(size), *rest) for file, size, *rest in rows if file.startswith(f"{name}/")]


def download(
    name: str,
    folder: str | os.PathLike[str] = "data",
    *,
    progress: Callable[[str, int, int], None] | None = None,
) -> Path:
    """Download a public data set into `folder/name`, and return that path.

    Files that are there and whole are kept, so that an interrupted download goes on where it stopped.

    Args:
        name: One of the data sets that the command `brote data` lists.
        folder: Where to put it.
        progress: A function that is called with a step's name, the parts done and their total. An exception
            raised in it cancels the job.
    """
    import pooch

    root, wanted = Path(folder), files_of(name)
    absent = [item for item in wanted if not (root / item.file).exists()]
    for item in wanted:
        path = root / item.file
        if item not in absent and not (path.is_file() and pooch.file_hash(str(path)) == item.sha256):
            raise InputError(
                Text("{file} is not the published file, and brote will not replace it.", file=path),
                Text("Move it away."),
            )
    for done, item in enumerate(absent):
        if progress:
            progress(Text("Downloading {name}", name=name), done, len(absent))
        if why := _fetch(item, root / item.file):
            listed = joined(
                (
                    Text("\n  {url}\n    as {path}", url=one.url, path=root / one.file)
                    for one in absent[done:]
                ),
                "",
            )
            raise InputError(
                Text("{name} could not be downloaded: {reason}.", name=name, reason=why),
                Text("Try again, or save these files by other means:{listed}", listed=listed),
            )
    for file, text in SETS[name].models.items():
        if not (path := root / name / file).exists():  # the user may have changed it
            write_file(path, text)
    return root / name


def _fetch(item: PublicFile, path: Path) -> str | None:
    """Put the file in place whole, or give the reason why not."""
    import pooch
    import requests

    def stream(url: str, output: str, _: Any) -> None:
        with requests.get(url, stream=True, timeout=TIMEOUT) as answer, open(output, "wb") as file:
            answer.raise_for_status()
            for piece in answer.iter_content(1 << 16):
                if file.tell() > item.size:  # its checksum cannot match, and it may never end
                    break
                file.write(piece)

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            Text("{folder} cannot be made: {reason}.", folder=path.parent, reason=system_reason(error)),
            Text("Choose another -o."),
        ) from None
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        pooch.retrieve(item.url, f"sha256:{item.sha256}", path.name, path.parent, downloader=stream)
    except requests.HTTPError as error:
        return Text("the server answered {status}", status=getattr(error.response, "status_code", "?"))
    except requests.RequestException:
        return Text("the server could not be reached")
    except ValueError:
        return Text("what arrived for {file} is not the published file", file=path.name)
    finally:
        logger.setLevel(level)
    return None
