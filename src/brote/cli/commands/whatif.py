"""Questions for a model or a run: analyze, scenarios and sweep."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from brote.cli import options
from brote.cli.console import print_notes, progress_bar
from brote.text import Text

Subject = Annotated[
    str, Argument(metavar="MODEL|RUN", help="A shipped model's name, a model file, or a run folder.")
]
RunLang = Annotated[
    str | None, Option("--lang", metavar="en|es", help="Language of the report. Default: the run's.")
]
Takeoff = Annotated[
    int | None,
    Option("--takeoff", metavar="N", help="In whole people: an outbreak takes off if it infects more."),
]
Quantity = Annotated[
    list[str] | None, Option("--quantity", metavar="NAME", help="Measure only this; repeatable.")
]


def _check(subject: str, output: Path | None, lang: str | None, figures: str | None) -> str:
    """The language to answer in, once the options for the report are known to be sound."""
    from brote.errors import InputError
    from brote.folders import check_output
    from brote.reporting import check_options
    from brote.reporting.files import language_of

    lang = lang or language_of(subject)
    check_options(lang, figures)
    if output:
        check_output(output)
    elif figures:
        raise InputError(Text("--figures needs a folder to write in."), Text("Add -o DIR."))
    return lang


def _print_notes(result: Any, notes: Iterable[str], lang: str) -> None:
    from brote.text import Language

    print_notes(map(Language(lang, result._subject.country), notes))


def _deliver(result: Any, output: Path | None, lang: str, figures: str | None) -> None:
    if output:
        result.save(output, lang=lang, figures=figures)
    _print_notes(result, result.notes, lang)
    print(result.summary(lang))


def analyze(
    subject: Subject,
    as_json: Annotated[bool, Option("--json", help="Print every result as JSON.")] = False,
    day: Annotated[str, Option("--day", metavar="N|DATE", help="Take the rates of this day.")] = "0",
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="Also write a report in this folder.")
    ] = None,
    days: Annotated[int, Option("--days", metavar="N", help="The horizon of the Sobol indices.")] = 365,
    quantity: Quantity = None,
    draws: options.Draws = "values",
    samples: options.Samples = None,
    set: options.Set = None,
    country: options.Country = None,
    population: options.Population = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    lang: RunLang = None,
    figures: options.Figures = None,
) -> None:
    """R0 and its formula, stability, and what matters most."""
    import brote
    from brote.engine import use_threads

    lang = _check(subject, output, lang, figures)
    with use_threads(jobs):
        result = brote.analyze(
            subject,
            day=day,
            days=days,
            quantities=quantity,
            draws=draws,
            samples=samples,
            set=options.pairs(set, "--set NAME=VALUE"),
            country=country,
            population=population,
            seed=seed,
        )
        if not as_json:
            return _deliver(result, output, lang, figures)
        if output:
            result.save(output, lang=lang, figures=figures)
        _print_notes(result, [*result._subject.warnings, *result.notes], lang)
        sys.stdout.write(result.to_json())


def scenarios(
    subject: Subject,
    days: options.Days,
    output: options.Output,
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A file of [scenarios.*]. Default: the model's own.")
    ] = None,
    capacity: options.Capacity = None,
    quantity: Quantity = None,
    draws: options.Draws = "values",
    samples: options.Samples = None,
    set: options.Set = None,
    country: options.Country = None,
    population: options.Population = None,
    stochastic: options.Stochastic = False,
    step: options.Step = None,
    takeoff: Takeoff = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    lang: RunLang = None,
    figures: options.Figures = None,
) -> None:
    """Compare what-ifs with the baseline, draw by draw."""
    import brote
    from brote.engine import use_threads

    lang = _check(subject, output, lang, figures)
    with use_threads(jobs), progress_bar(lang) as progress:
        result = brote.scenarios(
            subject,
            file,
            days=days,
            capacity=options.pairs(capacity, "--capacity NAME=N"),
            quantities=quantity,
            draws=draws,
            samples=samples,
            set=options.pairs(set, "--set NAME=VALUE"),
            country=country,
            population=population,
            stochastic=stochastic,
            step=step,
            takeoff=takeoff,
            seed=seed,
            progress=progress,
        )
    _deliver(result, output, lang, figures)


def sweep(
    subject: Subject,
    ranges: Annotated[
        list[str], Argument(metavar="NAME=LOW:HIGH:COUNT...", help="One or two ranges, of numbers or dates.")
    ],
    days: options.Days,
    output: options.Output,
    minimize: Annotated[
        str | None, Option("--minimize", metavar="OUTCOME", help='Such as "peak(cases)" or "total(deaths)".')
    ] = None,
    capacity: options.Capacity = None,
    quantity: Quantity = None,
    draws: options.Draws = "values",
    samples: options.Samples = None,
    set: options.Set = None,
    country: options.Country = None,
    population: options.Population = None,
    stochastic: options.Stochastic = False,
    step: options.Step = None,
    takeoff: Takeoff = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    lang: RunLang = None,
    figures: options.Figures = None,
) -> None:
    """Outcomes over a range of one or two parameters, and the best value."""
    import brote
    from brote.engine import use_threads

    lang = _check(subject, output, lang, figures)
    with use_threads(jobs), progress_bar(lang) as progress:
        result = brote.sweep(
            subject,
            options.pairs(ranges, "NAME=LOW:HIGH:COUNT"),
            days=days,
            minimize=minimize,
            capacity=options.pairs(capacity, "--capacity NAME=N"),
            quantities=quantity,
            draws=draws,
            samples=samples,
            set=options.pairs(set, "--set NAME=VALUE"),
            country=country,
            population=population,
            stochastic=stochastic,
            step=step,
            takeoff=takeoff,
            seed=seed,
            progress=progress,
        )
    _deliver(result, output, lang, figures)


COMMANDS = {"analyze": analyze, "scenarios": scenarios, "sweep": sweep}
