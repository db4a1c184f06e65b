"""The `switchsynth` command."""
