"""Model + counts -> draws."""
