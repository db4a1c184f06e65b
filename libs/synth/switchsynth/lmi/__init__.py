"""What every method family needs to solve an LMI so that the answer can be proved."""
