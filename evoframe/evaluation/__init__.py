"""From a search's requests to trials in the user's units, and from their outcomes back again.

In reading order: `space` (with `variables`), `trials`, `outcomes`, `gate` (with `ledger` and
`details`), `run` (with `arrivals`, `cycles` and `screening`), `keeper`, and `objectives`.
"""
