import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import brote

FUNCTIONS = [name for name in brote.__all__ if inspect.isfunction(getattr(brote, name))]


def test_the_type_checkers_script_uses_every_public_name():
    script = Path(__file__).with_name("typed.py").read_text(encoding="utf-8")
    assert set(brote.__all__) <= set(re.findall(r"brote\.(\w+)", script))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_annotated_and_described(name):
    function = getattr(brote, name)
    words = function.__doc__ + (brote.forecast.__doc__ if name in ("fit", "backtest") else "")
    signature = inspect.signature(function)
    assert signature.return_annotation is not signature.empty
    for one in signature.parameters.values():
        assert one.annotation is not one.empty
        assert re.search(rf"\b{one.name}\b", words), one.name


def test_no_modules_import_each_other_even_by_way_of_others():
    graph = grimp.build_graph("brote", cache_dir=None)
    # The top package imports none of its public names until one is used.
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules - {"brote"}}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
