"""Discrete time without delay: analysis, and the design steps that state and output feedback share."""
