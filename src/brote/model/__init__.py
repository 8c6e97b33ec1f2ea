"""Text -> a validated, immutable model.

`source` or `mapping` gives entries, and `extends` completes them. `expression` and `parts` read them into a
`structure`, which `check` and `values` examine. `model` is the result, and `load` finds one.

With dimensions, `groups` holds values by group, `selection` names some of them, `files` and `regroup` read
their tables, and `shapes` checks that they fit together.
"""

from brote.model.load import ModelSource, load_model, parse_model, parse_scenarios
from brote.model.model import Model

__all__ = ["Model", "ModelSource", "load_model", "parse_model", "parse_scenarios"]
