"""What a part is, what it sees, and the loop that runs it. All of it minimises over the unit cube.

In reading order: `encoding`, `population` (with `columns`), `requests`, `context` (with `descent`,
`slots` and `surroundings`), `protocols` (with `optional` and `ranges`), and `loop`.
"""
