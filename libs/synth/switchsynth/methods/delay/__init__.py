"""Analysis and state feedback with a time-varying delay (Leite and Miranda)."""
