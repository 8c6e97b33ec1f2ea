"""Text -> a validated, immutable model: source, expression and parts, then check, then values."""

from brote.model.load import load_model, parse_model, parse_scenarios
from brote.model.model import Model

__all__ = ["Model", "load_model", "parse_model", "parse_scenarios"]
