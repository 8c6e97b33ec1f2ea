"""The JavaScript that draws the charts: Vega and Vega-Lite, as vl-convert bundles them."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version

from brote.folders import cache_folder, write_file

CREDIT = "/* Vega, Vega-Lite and Vega-Embed: (c) UW Interactive Data Lab, BSD-3-Clause */"


@cache
def chart_library() -> str:
    """Bundling takes two seconds, so the result is kept on disk, under a first line that holds its hash."""
    file = cache_folder("charts") / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError, ValueError):
        digest, _, script = file.read_bytes().partition(b"\n")
        if digest == _digest(script):
            return script.decode("utf-8")

    import vl_convert

    bundle = vl_convert.javascript_bundle().replace("</script", "<\\/script")  # type: ignore[call-arg]
    script = f"{CREDIT}\n{bundle}".encode()
    with suppress(OSError):
        write_file(file, _digest(script) + b"\n" + script)
    return script.decode("utf-8")


def _digest(script: bytes) -> bytes:
    return b"// " + hashlib.sha256(script).hexdigest().encode()
