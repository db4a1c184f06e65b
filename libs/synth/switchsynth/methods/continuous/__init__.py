"""Continuous time: the per-mode criterion of Yeom, Im and Choi, and one quadratic function for all modes."""
