"""The public functions and result objects: each joins a computation to its files and its report."""
