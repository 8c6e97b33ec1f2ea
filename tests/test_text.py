import ast
import datetime as dt
import json
import pickle
from pathlib import Path

import brote
from brote.text import FIELD, Language, Text, catalogue, from_json, to_json


def templates():
    for file in Path(brote.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            is_text = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text"
            if is_text and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_every_sentence_has_a_spanish_translation():
    assert sorted(set(templates()) - set(catalogue("es"))) == []


def test_a_translation_has_the_fields_of_its_original():
    for english, spanish in catalogue("es").items():
        assert set(FIELD.findall(english)) == set(FIELD.findall(spanish)), english


def test_numbers_and_dates_follow_the_language_and_country():
    text = Text("{x:.1f} {day}", x=12345.67, day=dt.date(2021, 8, 3))
    assert text == "12,345.7 3 Aug 2021"
    assert Language("es", "ES")(text) == "12.345,7 3 ago 2021"
    assert Language("es", "MX")(text) == "12,345.7 3 ago 2021"


def test_a_text_keeps_its_template_through_json_and_between_processes():
    text = Text("{a} on {day}", a=Text("{n} {{x}}", n=2), day=dt.date(2021, 8, 3))
    for copy in from_json(json.loads(json.dumps(to_json(text)))), pickle.loads(pickle.dumps(text)):
        assert (copy, copy.template, copy.values) == (text, text.template, text.values)
