import pickle
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brote import InputError
from brote.errors import reason_of, suggest
from brote.mentions import MENTION, Mention, as_keyword
from brote.text import Language, Text, catalogue, flag


@pytest.mark.parametrize(
    ("template", "python"),
    [
        ("Lower --samples or --days.", "Lower `samples` or `days`."),
        ("Give --date-order dmy or --date-order mdy.", 'Give date_order="dmy" or date_order="mdy".'),
        (
            "Give --kind {name}=new, or --column {name}=NAME.",
            'Give kind={"a": "new"}, or column={"a": NAME}.',
        ),
        ('Give --where "{name}={n}"; or --add-up "{name}".', 'Give where={"a": "7"}; or add_up="a".'),
        (
            "--period {n} is not --period month: add -o DIR.",
            'period=7 is not period="month": add output=DIR.',
        ),
        ("Add --stochastic, and --region its code.", "Add stochastic=True, and `region` its code."),
        ("A well-known two-letter code -- or S -> E.", "A well-known two-letter code -- or S -> E."),
    ],
)
def test_python_names_keywords_where_the_command_line_names_flags(template, python):
    error = InputError(Text(template, name="a", n=7))
    assert str(error) == python
    assert error.message(flags=True) == template.format(name="a", n=7)


@given(
    st.lists(st.sampled_from(["--until ", "-o", "{n}", "=", '"', "\\", "NAME", " ", "7", "ñ"])).map("".join)
)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_users_text_is_never_a_flag_or_a_field(word):
    assert str(InputError(Text("[{word}]", word=word, n=1))) == f"[{word}]"
    assert str(InputError(word)) == word
    advice = str(InputError(Text('--where "{word}={word}"', word=word, n=1)))
    assert eval(f"dict({advice})") == {"where": {word: word}}


def test_an_error_keeps_its_parts_between_processes_and_under_another_cause():
    cause = Text("{file}:{line:d}: {option}", file=Path("a.csv"), line=1200, option=flag("to", 3, "last"))
    error = InputError(cause, suggest("dmi", ["dmy"]), choices=[{"date_order": "dmy"}])
    error.lang = "es"
    for one in pickle.loads(pickle.dumps(error)), error.caused(Text("{cause}", cause=error.cause)):
        assert (one.file, one.line, one.column, one.choices) == ("a.csv", 1200, None, [{"date_order": "dmy"}])
        assert (one.cause, one.remedy) == ("a.csv:1200: --to 3", 'Did you mean "dmy"?')
        assert str(one) == "a.csv:1200: last=3 ¿Quiso decir «dmy»?"


def test_the_systems_reasons_are_in_spanish_too(tmp_path):
    with pytest.raises(OSError) as raised:
        (tmp_path / "a.csv").read_bytes()
    assert (
        Language("es")(reason_of(raised.value)) == f"{tmp_path / 'a.csv'}: No existe el archivo o la carpeta"
    )


def test_a_translation_mentions_the_options_of_its_original():
    def mentions(template):
        found = [Mention.of(one, lambda part: part) for one in MENTION.finditer(template)]
        blank = lambda part: "BLANK" if part and part.isupper() else part  # noqa: E731
        return {(one.keyword, blank(one.key), blank(one.value)) for one in found}

    for english, spanish in catalogue("es").items():
        assert mentions(english) == mentions(spanish), english
    note = Text("Weeks run from Sunday to Saturday; --week-system iso changes that.")
    assert Language("es", naming=as_keyword)(note).endswith('; week_system="iso" lo cambia.')
