"""Small requests, one for each verdict, for the tests of files, the command, the client and the page."""

from tests.support import system

DESIGN = {
    "kind": "state_feedback",
    "system": system(A=[[[0, 1], [-2.5, -1]], [[0, 1], [0.11, 1]]], B=[[[0], [1]], [[1], [1]]]),
}
STABLE = {"kind": "analysis", "system": system(A=[[[0.5]], [[-0.8]]])}
REFUTED = {"kind": "analysis", "system": system(A=[[[0.5]], [[2.0]]])}
# One step of either mode leaves a state growing, and co-design has no witnesses.
INCONCLUSIVE = {"kind": "codesign", "system": system(A=[[[2.0]], [[3.0]]]), "horizon": 1}
