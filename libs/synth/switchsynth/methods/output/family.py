"""Find `u = K[mode] y`.

The paper's theorems let one matrix stand for mode j's Lyapunov matrix in every mode's coordinates, and so accept
unstable loops. Here the Lyapunov matrices stay in the plant's coordinates, and only the slack has structure.
"""

from functools import partial

from switchsynth.methods.discrete.conditions import Method
from switchsynth.methods.discrete.design import design
from switchsynth.methods.output.gains import OutputGains
from switchsynth.methods.search import Search
from switchsynth.model.loop_requests import OutputFeedbackRequest

METHODS = (
    Method("output_slack", partial(OutputGains, dual=False), "slack", guided=True),  # Theorems 2 and 4
    Method("input_slack", partial(OutputGains, dual=True), "slack", guided=True, dual=True),  # Theorems 1 and 3
)


def run(search: Search[OutputFeedbackRequest]) -> None:
    """Answer the request."""
    design(search, [method for method in METHODS if search.request.method in ("auto", method.name)])
