"""What a user calls and gets back. Only this room puts the other four together.

In reading order: `optimizer`, `result`, `minimizing`, and for the start of a run `settings` and
`opening`. `displays` is what the kernel asks of plugins.
"""
