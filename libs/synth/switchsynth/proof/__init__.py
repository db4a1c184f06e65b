"""The exact checker. It alone gives verdicts, with no tolerance and no solver."""
