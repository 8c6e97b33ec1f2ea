"""The forecasters, one a file."""
