"""Who counts in a line list, and by which date."""

import re
from collections import Counter
from dataclasses import dataclass

from brote.data import groups, places
from brote.data import vocabulary as v
from brote.data.label_columns import is_text
from brote.data.layouts.ministries import Ministry
from brote.data.numbers import is_missing
from brote.data.options import Options
from brote.data.places import fold
from brote.data.questions import holding_columns
from brote.data.sheet import Sheet, quoted
from brote.data.time_columns import dated_columns, headed, release_column
from brote.errors import InputError
from brote.text import Text

When = tuple[int, ...]  # a column of dates, or those of the year and its week or month
Test = tuple[int, tuple[str, ...]]  # a column, and the values in it that count
MOST_STATES = 12  # a column with more values is no status
# Stems, as they occur in the headings and cells of many languages.
_STATUS = re.compile(
    r"status|statut|clasif|class?if|klassif|result|resultat|ergebnis|esito|uitslag|hasil|diagn|confirm|descart"
    r"|tipodx|casedef|definic|casetype|tipo(de)?caso|estado(del?|final)?caso|ajuste|disease|enfermedad|doenca"
    r"|agravo|maladie|krankheit|malattia|pathogen"
)
_RULED = re.compile(
    r"[ck]onfirm|conferm|bestatigt|bevestigd|descart|discard|ruledout|notacase|noncase|exclu|esclus|ecarte"
    r"|ausgeschl|negat|probab|provav|sospe|suspe|verdacht|pending|pendiente"
)
_OUTCOME = re.compile(r"outcome|evolu|desenlace|egreso|vital|issue|ausgang|condicion|desfecho")
_DIED = re.compile(
    r"died|dead|death|deceased|fatal|fallec|defunc|muert|obito|deced|deces|mort|verstorben|overleden"
)
_YES = {"yes", "y", "si", "sim", "true", "ja", "oui"}


@dataclass(frozen=True)
class Rule:
    """A series counts, by `when`, the rows that pass each test of `only`.

    `everyone` is set where nothing yet shows that those rows are the series' own, as with deaths by onset.
    """

    when: When
    only: tuple[Test, ...] = ()
    disease: str | None = None
    dated_by: str | None = None
    everyone: bool = False


def is_among(values: tuple[str, ...], cell: str) -> bool:
    return fold(re.sub(r"[.,]0+$", "", cell)) in values


def year_and_week(sheet: Sheet) -> When | None:
    """Return the columns of the year and of its week, or else of its month."""
    year, week = headed(sheet, v.YEAR), headed(sheet, v.WEEK)
    if week is None and headed(sheet, v.DAY) is None:
        week = headed(sheet, v.MONTH)
    return None if year is None or week is None or year == week else (year, week)


def find_rule(sheet: Sheet, series: str, ministry: Ministry | None, options: Options) -> Rule:
    """Return the rule for a series: its ministry's, or else the one that the columns make certain."""
    meaning = next((name for name, known in v.SERIES.items() if known == v.aliases(series)), series)
    if ministry:
        return _ministrys(sheet, series, meaning, ministry, options)
    when = _when(sheet, series, meaning, options)
    heading = sheet.header[when[0]]
    rule = Rule(when, dated_by=v.date_meaning(heading))
    own = v.words(heading) & v.aliases(series)
    if meaning in ("cases", "onsets") or meaning not in v.SERIES or own or series in options.column:
        return rule
    only = _died(sheet, options) if meaning == "deaths" else ()
    return Rule(when, only, dated_by=rule.dated_by, everyone=not only and not options.where)


def _ministrys(sheet: Sheet, series: str, meaning: str, ministry: Ministry, options: Options) -> Rule:
    event = ministry.events.get(meaning) or ministry.events.get(fold(series))
    asked = options.column.get(series) or (options.date_column if meaning != "deaths" else None)
    if not event and len(next(iter(ministry.events.values())).date) == 2 and meaning not in v.SERIES:
        event = ministry.events["cases"]  # a list of one disease, under that disease's name
    if not event and not asked:
        raise InputError(
            Text(
                '{file} is a {ministry} list, which gives {names} but not "{series}".',
                file=sheet.name,
                ministry=ministry.name,
                names=", ".join(ministry.events),
                series=series,
            ),
            Text("Use one of those, or name a column of dates with --column {series}=NAME.", series=series),
        )
    event = event or next(iter(ministry.events.values()))
    only, disease = event.only, event.disease
    chosen = {fold(name): str(value) for name, value in options.where.items()}
    if status := {name: chosen[fold(name)] for name in ministry.status if fold(name) in chosen}:
        only = {name: values for name, values in only.items() if name not in ministry.status}
        alike = [
            e
            for e in ministry.events.values()
            if any(v in e.only.get(n, ()) for n in status for v in status[n].split(","))
        ]
        disease = alike[0].disease if len({e.disease for e in alike}) == 1 else None
    tests = tuple((sheet.find(name, series), values) for name, values in only.items())
    if asked and fold(asked) not in map(fold, event.date):
        return Rule((sheet.find(asked, "--column"),), tests, disease, v.date_meaning(asked))
    return Rule(tuple(sheet.find(name, series) for name in event.date), tests, disease, event.dated_by)


def _when(sheet: Sheet, series: str, meaning: str, options: Options) -> When:
    asked, weeks = options.column.get(series), year_and_week(sheet)
    if heading := asked or options.date_column:
        column = sheet.find(heading, "--column" if asked else "--date-column")
        return weeks if weeks and column == weeks[1] and column not in dated_columns(sheet) else (column,)
    dates = [c for c in dated_columns(sheet) if not v.words(sheet.header[c]) & v.RELEASE]
    if options.reported_column:
        dates = [c for c in dates if c != sheet.find(options.reported_column, "--reported-column")]
    if (stamp := release_column(sheet, ())) in dates and len(sheet.sample) >= 20 and len(dates) > 1:
        dates = [c for c in dates if c != stamp]
    if weeks and not dates:
        return weeks
    named = [c for c in dates if v.words(sheet.header[c]) & v.aliases(series)]
    if not named and meaning == "cases":
        named = [c for c in dates if not v.words(sheet.header[c]) & v.SERIES["deaths"]]
    elif not named and len(dates) == 1 and not v.names_a_series(sheet.header[dates[0]]):
        named = dates
    if len(named) != 1:
        offered = [sheet.header[c] for c in named or dates or range(len(sheet.header))]
        raise InputError(
            Text(
                '{file} has a row for each person. Which date counts for "{series}"? It has {names}.',
                file=sheet.name,
                series=series,
                names=quoted(offered),
            ),
            Text(
                "Choose with --column {series}=NAME, or say which is the date of report with "
                "--reported-column NAME.",
                series=series,
            )
            if len(named) == 2
            else Text("Choose with --column {series}=NAME.", series=series),
            choices=holding_columns(series, offered)
            + [{"reported_column": name} for name in offered if len(named) == 2],
        )
    return (named[0],)


def _died(sheet: Sheet, options: Options) -> tuple[Test, ...]:
    """Return the test for a death, if just one value of one column says so."""
    found = [
        (column, (fold(text),))
        for column, heading in enumerate(sheet.header)
        if len(sheet.held(column)) <= MOST_STATES and not _is_settled(sheet, column, options)
        for text in sheet.held(column)
        if _DIED.search(fold(text)) or (_DIED.search(fold(heading)) and fold(text) in _YES)
    ]
    return tuple(found) if len(found) == 1 and len(found[0][1][0]) <= 12 else ()


def _is_settled(sheet: Sheet, column: int, options: Options) -> bool:
    named = [*options.where, *options.add_up, *filter(None, [options.region_column, *options.by.values()])]
    return fold(sheet.header[column]) in {fold(str(name)) for name in named}


def status_columns(
    sheet: Sheet, rules: dict[str, Rule], ministry: Ministry | None, options: Options
) -> list[int]:
    """Return the columns that may tell who counts, and that neither a rule nor an option has dealt with.

    Words propose them. Where the headings are in no known language, or a series such as deaths would count
    everyone, any column of a few values could be one.
    """
    if ministry:
        named = [c for c, name in enumerate(sheet.header) if fold(name) in ("tipodx", "enfermedad")]
        return [c for c in named if not ministry.status and not _is_settled(sheet, c, options)]
    dates, everyone = dated_columns(sheet), any(rule.everyone for rule in rules.values())
    foreign = (
        not any(v.is_time(name) or v.words(name) & v.KNOWN for name in sheet.header) and not options.where
    )
    unnamed = everyone and not any(v.words(sheet.name) & v.aliases(series) for series in rules)
    tested = {column for rule in rules.values() for column, _ in rule.only}
    proposed, possible = [], []
    for column, heading in enumerate(sheet.header):
        values = [text for text in sheet.held(column) if not is_missing(text)]
        if column in dates or len(values) > MOST_STATES or _is_settled(sheet, column, options):
            continue
        if (
            v.is_time(heading)
            or v.words(heading) & v.STRATA
            or groups.are_sexes(values)
            or groups.are_ages(values)
        ):
            continue
        lived = column in tested or any(_DIED.search(fold(text)) for text in values)
        said = _STATUS.search(fold(heading)) and not lived
        if said or any(_RULED.search(fold(text)) for text in values):
            proposed.append(column)
        elif everyone and (lived or _OUTCOME.search(fold(heading)) or _DIED.search(fold(heading))):
            proposed.insert(0, column)
        elif v.place_level(heading) is None and not v.is_code(heading) and not places.infer_country(values):
            repeats = len(sheet.sample) >= max(20, 3 * len(values))
            if repeats and (unnamed or (foreign and (is_text(sheet, column) or len(values) <= 5))):
                possible.append(column)
    return proposed or possible


def check_who_counts(sheet: Sheet, series: str, values: dict[int, Counter[str]], rule: Rule) -> None:
    """Ask who counts, if a column of status holds several values."""
    for column, held in values.items():
        # "Dengue grave" and "Dengue sin signos de alarma" are one disease.
        kinds = {v.disease_of(text) or fold(text.partition(" ")[0]) for text in held}
        one = len(kinds) == 1 and re.search("enfermedad|disease", fold(sheet.header[column]))
        if len(held) > 1 and not one and column not in (tested for tested, _ in rule.only):
            heading = sheet.header[column]
            raise InputError(
                Text(
                    '{file} has a row for each person, and "{column}" holds {names}. Who counts for '
                    '"{series}"?',
                    file=sheet.name,
                    column=heading,
                    names=quoted(held),
                    series=series,
                ),
                Text(
                    'Choose with --where "{column}=VALUE", with commas between several, or count everyone '
                    'with --add-up "{column}".',
                    column=heading,
                ),
                choices=[*({"where": {heading: value}} for value in held if value), {"add_up": heading}],
            )
