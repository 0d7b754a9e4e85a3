"""From a search's requests to trials in the user's units, and from their outcomes back again."""
