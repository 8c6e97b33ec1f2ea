"""The JavaScript that draws the charts: Vega and Vega-Lite, as vl-convert bundles them."""

from collections.abc import Callable
from functools import cache
from importlib.metadata import version

from brote.folders import cached, wanted_in_cache

CREDIT = "/* Vega, Vega-Lite and Vega-Embed: (c) UW Interactive Data Lab, BSD-3-Clause */"


@cache
def chart_library() -> str:
    """Bundling takes two seconds, so the result is kept on disk."""
    return cached("charts", _file_name(), _bundle).decode("utf-8")


def to_bundle() -> list[Callable[[], object]]:
    """A call for `in_background`, unless the library is cached."""
    return [chart_library] if wanted_in_cache("charts", _file_name()) else []


def _file_name() -> str:
    return f"vega-{version('vl-convert-python')}"


def _bundle() -> bytes:
    import vl_convert

    bundle = vl_convert.javascript_bundle().replace("</script", "<\\/script")  # type: ignore[call-arg]
    return f"{CREDIT}\n{bundle}".encode()
