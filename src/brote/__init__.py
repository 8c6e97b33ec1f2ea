"""Fit epidemic models to surveillance files, forecast, and compare scenarios.

The names in __init__.pyi are the whole public API; every submodule is private. Each loads on first use, so
that `import brote` and `brote --help` are quick.
"""

import lazy_loader as _lazy

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
