"""Five published studies, made again from their public data. Each is a script on brote's public API."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from brote.errors import InputError, suggest
from brote.studies.study import Setting, Study
from brote.text import Text

# A study -> its module, which has the files that it reads, `FILES`, and a function from a Setting to a Study.
STUDIES = {
    "hermosillo": "hermosillo",
    "seiard": "seiard",
    "superspreading": "superspreading",
    "behaviour": "behaviour",
    "key-dates": "key_dates",
}

__all__ = ["STUDIES", "Study", "reproduce"]


def reproduce(
    study: str,
    *,
    data: str | os.PathLike[str] = "data",
    seed: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Study:
    """Make a published study's figures and tables again, and check its claims.

    Args:
        study: "hermosillo", "seiard", "superspreading", "behaviour" or "key-dates".
        data: The folder that `brote data` fills. Nothing is downloaded here.
        seed: The same seed gives the same numbers.
        progress: A function that is called with a step's name, the parts done and their total.
    """
    if study not in STUDIES:
        raise InputError(Text('There is no study "{study}".', study=study), suggest(study, STUDIES))
    script, folder = import_module(f"brote.studies.{STUDIES[study]}"), Path(data)
    if missing := [name for name in script.FILES if not (folder / name).is_file()]:
        sets = dict.fromkeys(name.partition("/")[0] for name in missing)
        commands = "".join(f'\n  brote data {name} -o "{folder}"' for name in sets)
        raise InputError(
            Text("{study} needs {file}, which is not there.", study=study, file=folder / missing[0]),
            Text("Give --data its folder, or download it:{commands}", commands=commands),
        )
    return script.run(Setting(folder, seed, progress or (lambda step, done, total: None)))
