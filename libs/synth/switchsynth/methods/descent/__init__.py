"""Local search that moves gains and Lyapunov matrices together. It needs no solver, and proves nothing itself."""
