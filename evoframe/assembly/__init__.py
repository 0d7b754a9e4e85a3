"""From names and TOML to checked parts.

In reading order: `registry`, `documents`, `building`, `recipes`, and `descriptions` for the way back.
"""
