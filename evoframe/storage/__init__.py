"""The journal, and keeping a run in step with it while other processes write to it too.

In reading order: `events`, `keeper`, `replay`, and for the file itself `journal` and `lock`.
"""
