"""Indicators that come straight from counts, with no compartmental model: Rt, growth and fatality."""
