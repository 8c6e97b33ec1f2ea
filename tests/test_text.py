import ast
import datetime as dt
import json
import pickle
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import brote
from brote.text import FIELD, Language, Text, catalogue, from_json, to_json


@cache
def modules():
    files = Path(brote.__file__).parent.rglob("*.py")
    return {file: ast.parse(file.read_text(encoding="utf-8")) for file in files}


def called(node):
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else None


def templates():
    for tree in modules().values():
        for node in ast.walk(tree):
            if called(node) == "Text" and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def plain_errors(tree, raisers=("InputError", "fail", "caused")):
    """The lines whose words reach an error as a plain string, which no language but English could show.

    Words are followed through the module's own variables, arguments and returns.
    """
    origins, nodes = defaultdict(list), list(ast.walk(tree))
    functions = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    for node in nodes:
        if isinstance(node, ast.Assign | ast.AnnAssign | ast.NamedExpr | ast.AugAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                origins[getattr(target, "id", None)].append(
                    node if type(node) is ast.AugAssign else node.value
                )
        elif function := functions.get(called(node)):
            names = [one.arg for one in function.args.args if one.arg not in ("self", "cls")]
            names += [function.args.vararg.arg] * len(node.args) if function.args.vararg else []
            for name, value in [
                *zip(names, node.args, strict=False),
                *((k.arg, k.value) for k in node.keywords),
            ]:
                origins[name].append(value)

    def sources(node):
        match node:
            case ast.Name(name):
                return origins.pop(name, [])
            case ast.IfExp(_, first, second):
                return [first, second]
            case ast.BoolOp(_, parts) | ast.List(parts) | ast.Tuple(parts):
                return parts
            case ast.Starred(inner):
                return [inner]
            case ast.Call() if called(node) in functions:
                found = ast.walk(functions.pop(called(node)))
                return [one.value for one in found if isinstance(one, ast.Return)]
            case ast.Call() if called(node) == "joined":
                return node.args[:1]
        return []

    waiting = [one for node in nodes if called(node) in raisers for one in node.args]
    fields = []
    while waiting:
        waiting += sources(node := waiting.pop())
        fields += [one.value for one in node.keywords] if called(node) == "Text" else []
        inner = list(ast.walk(node)) if node else []
        if isinstance(node, ast.BinOp | ast.AugAssign) and isinstance(node.op, ast.Add):
            lost = any(called(one) == "Text" or isinstance(getattr(one, "value", 0), str) for one in inner)
        elif called(node) == "Text":
            lost = isinstance(node.args[0], ast.JoinedStr | ast.BinOp)
        else:
            words = isinstance(node, ast.Constant) and " " in str(node.value)
            lost = words or isinstance(node, ast.JoinedStr) or called(node) in ("format", "join", "str")
        if lost:
            yield node.lineno
    while fields:  # these may be any string but English
        fields += sources(node := fields.pop())
        if isinstance(node, ast.Constant) and re.search(r"[a-z] [a-z]", str(node.value)):
            yield node.lineno


def test_every_sentence_has_a_spanish_translation():
    assert sorted(set(templates()) - set(catalogue("es"))) == []


def test_every_error_is_worded_with_text():
    classes = [one for tree in modules().values() for one in tree.body if isinstance(one, ast.ClassDef)]
    kinds = [one.name for one in classes if "InputError" in map(ast.unparse, one.bases)]
    raisers = ["InputError", "fail", "caused", *kinds]
    found = [f"{file}:{line}" for file, tree in modules().items() for line in plain_errors(tree, raisers)]
    assert found == []


@pytest.mark.parametrize(
    "code",
    [
        'raise InputError("It is wrong.")',
        'entry.fail(Text("It is wrong."), f"Give {name}." if name else "")',
        'raise InputError(Text(f"{name} is wrong."))',
        'raise InputError(Text("It is wrong.") + remedy)',
        'remedy = " ".join(parts); raise InputError(cause, remedy)',
        'raise InputError(Text("{what} is wrong.", what=name if name else "the model"))',
        'refuse("It is wrong.")\ndef refuse(why): raise InputError(why)',
        'def why(): return "It is wrong."\nraise InputError(why())',
    ],
)
def test_an_error_in_plain_words_is_noticed(code):
    assert list(plain_errors(ast.parse(code))) == [1]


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
