"""Questions asked over a set of draws: what if this changed, what is best, and what matters most?

A `subject` is a model with its draws. `changes` alters one, and `outcomes` solves and measures it.
`comparison` (scenarios), `grid` with `optimum` (sweeps), and `sobol` are built on those three, and
`findings` gathers what `brote analyze` reports.
"""
