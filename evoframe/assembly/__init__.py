"""From names and TOML to checked parts."""
