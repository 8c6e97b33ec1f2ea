"""Charts as values. Each draws itself as a Vega-Lite specification, in the reader's language."""
