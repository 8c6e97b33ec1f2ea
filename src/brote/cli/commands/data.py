"""`brote read`, `brote calendar` and `brote data`."""

import datetime as dt
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from brote.cli import options
from brote.cli.reading import reads_counts

if TYPE_CHECKING:
    from brote.data import Counts


@reads_counts
def read(
    counts: "Counts",
    region: options.Region = None,
    lang: Annotated[str, Option("--lang", metavar="en|es", help="Language of the notes.")] = "en",
) -> None:
    """Print, as CSV, the counts that brote understands from your files."""
    sys.stdout.write((counts.only(*region) if region else counts).to_csv())


def calendar(
    country: Annotated[str, Argument(metavar="COUNTRY", help="An ISO code, such as MX, PE or CO.")],
    year: Annotated[int | None, Option("--year", metavar="Y", help="Default: this year.")] = None,
    days_off: Annotated[
        bool, Option("--days-off", help="The days on which reporting dips, instead.")
    ] = False,
    lang: Annotated[str, Option("--lang", metavar="en|es", help="Language of the names.")] = "en",
) -> None:
    """Print, as CSV, a country's key dates in one year."""
    import brote
    from brote.data import to_csv

    year = dt.date.today().year if year is None else year
    sys.stdout.write(to_csv(brote.calendar(country, year, days_off=days_off, lang=lang)))


def data(
    names: Annotated[
        list[str] | None, Argument(metavar="[SET...]", help="Sets to download, or 'all'.")
    ] = None,
    folder: Annotated[
        Path, Option("-o", "--output", "--data", metavar="DIR", help="Each set gets a folder here.")
    ] = Path("data"),
) -> None:
    """List the public data sets, or download some."""
    from brote.cli.console import progress_bar
    from brote.data.downloads import SETS, download, files_of

    chosen = list(SETS) if not names or names == ["all"] else names
    sizes = {name: sum(item.size for item in files_of(name)) for name in chosen}
    if not names:
        for name, size in sizes.items():
            print(f"{name:22} {size / 1000:5,.0f} kB  {SETS[name].about}\n{'':33}{SETS[name].credit}")
        print("\nDownload one with: brote data mexico-states")
    for name in chosen if names else ():
        with progress_bar() as progress:
            place = download(name, folder, progress=progress).as_posix()
        words = [word.replace("{}", place) for word in SETS[name].example.split()]
        example = " ".join(map(_quoted, words))
        print(f"{name} is in {place}. Source: {SETS[name].credit.rstrip('.')}. Try:\n  brote {example}")


def _quoted(word: str) -> str:
    """Double quotes serve every shell, unless the word holds something that they would expand."""
    if re.fullmatch(r"[\w./:=-]+", word):
        return word
    expanded = sys.platform != "win32" and re.search(r'["$`!\\]', word)  # Windows knows no other quotes
    return shlex.quote(word) if expanded else f'"{word}"'


COMMANDS = {"read": read, "calendar": calendar, "data": data}
