"""The journal, and keeping a run in step with it while other processes write to it too."""
