"""Text -> a validated, immutable model."""
