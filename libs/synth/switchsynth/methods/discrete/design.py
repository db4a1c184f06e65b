"""The steps of a feedback design: refute if possible, solve convex conditions, improve locally, analyse."""

from collections.abc import Sequence
from dataclasses import replace

from switchsynth.lmi.gains import GainRules
from switchsynth.lmi.scaling import Coordinates, balance
from switchsynth.methods.claims import admit_cycle, admit_misplaced_pole, imposed_modes
from switchsynth.methods.cycles import worst_cycle
from switchsynth.methods.discrete.analysis import analyse
from switchsynth.methods.discrete.budget import AFTER_DESIGN
from switchsynth.methods.discrete.conditions import Method
from switchsynth.methods.discrete.convex import STATES_WORTH_SAVING_SOLVES, ConvexDesign
from switchsynth.methods.discrete.forms import proved_forms
from switchsynth.methods.discrete.frame import frame_of
from switchsynth.methods.discrete.goals import Goal, center_of, goals_of, objective_of, reached
from switchsynth.methods.discrete.local import MOST_STARTS, improve_locally
from switchsynth.methods.search import Search
from switchsynth.methods.summary import any_of, relaxations
from switchsynth.model.loop_requests import FeedbackRequest
from switchsynth.model.plant import Plant

# In modes times states^3. From the first size on, a descent is tried before any LMI; from the second, alone.
LARGE, TOO_LARGE = 3000, 300_000


def design(search: Search[FeedbackRequest], methods: Sequence[Method], exhaustive: bool = False) -> None:
    """Try the methods in turn. `exhaustive` says that the last of them leaves a local search nothing to find."""
    request, plant = search.request, search.plant
    search.advice = _advice(request)
    floor = _refute(search)
    if search.settled:
        return
    goals, automatic = goals_of(request, plant), request.method == "auto"
    frame = frame_of(request, plant, goals[0].target)
    size = plant.modes * plant.states**3
    # Where the condition is exhaustive, a descent searches just the same set, and saves most of a bisection.
    costly_bisection = exhaustive and _only_rate(goals) and plant.states >= STATES_WORTH_SAVING_SOLVES
    if (automatic and size > LARGE) or costly_bisection:
        improve_locally(search, frame, goals, 1)
    for method in methods if not automatic or size <= TOO_LARGE else ():
        _solve_convex(search, method, frame.coordinates, goals, floor)
    if automatic and not _done(search, goals) and not (exhaustive and search.settled and size <= TOO_LARGE):
        improve_locally(search, frame, goals, 2 if exhaustive else MOST_STARTS)
    if search.best.evidence.loop.controller and (automatic or search.system.has_regions):
        analyse(search, AFTER_DESIGN)


def _done(search: Search[FeedbackRequest], goals: list[Goal]) -> bool:
    """Whether nothing is left to gain: the request is met, and its objective, if any, is as good as zero."""
    objective = objective_of(goals)
    return search.settled and (
        not objective or reached(search.best.evidence.claims, objective.key) <= objective.tolerance(0)
    )


def _only_rate(goals: list[Goal]) -> bool:
    return len(goals) == 1 and goals[0].minimised


def _refute(search: Search[FeedbackRequest]) -> float:
    """Look for what no gain can change. Returns a rate that none gets below."""
    rules, plant = GainRules.of(search.request), search.plant
    evidence = search.evidence_for_gains(rules.least(plant.modes))
    imposed, cycle = imposed_modes(evidence), None
    if not admit_misplaced_pole(evidence) and imposed:
        F = balance(Plant.autonomous(search.closed_loop(evidence).A)).plant.A
        if cycle := worst_cycle(F, plant.successors, imposed, checkpoint=search.deadline.check):
            admit_cycle(evidence, cycle.modes, cycle.growth)
    if evidence.refutation:
        search.offer(evidence, search.request.method)
    return cycle.growth if cycle else 0.0


def _solve_convex(
    search: Search[FeedbackRequest], method: Method, coordinates: Coordinates, goals: list[Goal], floor: float
) -> None:
    request, asked = search.request, goals
    known = proved_forms(search.best.evidence, coordinates.of(search.closed_loop(search.best.evidence)))
    if known and _only_rate(goals) and not method.guided:
        ConvexDesign(search, method, coordinates, goals, False, floor).improve(known)
        return
    seen = coordinates.plant.transposed() if method.dual else coordinates.plant
    if request.measured == "outputs" and seen.Dyw.any():
        if request.asks_hinf and search.best.evidence.stable:
            return
        goals = [goal for goal in goals if goal.key != "hinf"]  # that block would not be linear in the gain
    variants = [(goals, False)]
    room = goals[0].bound - abs(center_of(request))
    if [goal.key for goal in goals] == ["rate", "radius"] and room > 0 and request.optimize != "rate":
        disk = goals[1]
        joint = replace(disk, bound=min(disk.bound, room), target=min(disk.target, 0.9 * room))
        variants.insert(0, ([joint], True))
    for pursued, is_joint in variants:
        if not _done(search, asked):
            ConvexDesign(search, method, coordinates, pursued, is_joint, floor).run()
    if method.guided and not search.settled:
        # Such a condition depends on its first coordinates, and the paper's are the user's own.
        ConvexDesign(search, method, Coordinates.unscaled(coordinates.original), goals, False, floor).run()


def _advice(request: FeedbackRequest) -> str:
    free = len(request.system.modes) > 1 and not request.system.transitions
    last_resort = "transitions that rule out switching which cannot occur" if free else "more inputs"
    return f"This refutes nothing; try {any_of([*relaxations(request), last_resort])}."
