"""A system as NumPy arrays, for everything that computes in floating point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from switchsynth.model.controllers import FeedbackController, OutputController, StateController
from switchsynth.model.matrix import Array
from switchsynth.model.system import SIGNALS, System


@dataclass(frozen=True)
class Plant:
    """Each matrix stacked along a first axis of modes. An absent matrix is zero, an absent signal has length 0."""

    A: Array
    B: Array
    C: Array
    Bw: Array
    Cz: Array
    Ad: Array
    Dzu: Array
    Dzw: Array
    Dyw: Array
    successors: list[list[int]]

    @classmethod
    def of(cls, system: System) -> Self:
        """The system's matrices."""
        sizes, stacks = system.sizes._asdict(), {}
        for key, (down, across) in SIGNALS.items():
            zero = np.zeros((sizes[down], sizes[across]))
            stacks[key] = np.array([getattr(mode, key) or zero for mode in system.modes], dtype=float)
        return cls(**stacks, successors=system.successors)

    @classmethod
    def autonomous(cls, A: Array, successors: list[list[int]] | None = None) -> Self:
        """A stack of matrices with no input or output; by default each mode only repeats."""
        none_in, none_out, nothing = A[:, :, :0], A[:, :0], A[:, :0, :0]
        successors = successors or [[i] for i in range(len(A))]
        return cls(A, none_in, none_out, none_in, none_out, np.zeros_like(A), nothing, nothing, nothing, successors)

    @property
    def modes(self) -> int:
        """How many modes there are."""
        return len(self.A)

    @property
    def states(self) -> int:
        """How many states there are."""
        return int(self.A.shape[1])

    @property
    def inputs(self) -> int:
        """How many inputs there are."""
        return int(self.B.shape[2])

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Every allowed transition."""
        return [(i, j) for i, following in enumerate(self.successors) for j in following]

    @property
    def channel(self) -> Array:
        """`[[A, Bw], [Cz, Dzw]]`, which maps (x, w) to (x+, z)."""
        return np.block([[self.A, self.Bw], [self.Cz, self.Dzw]])

    def transposed(self) -> Self:
        """The dual plant, on which the gain `K'` acts as K does here."""
        dual = {
            "A": "A",
            "Ad": "Ad",
            "B": "C",
            "C": "B",
            "Bw": "Cz",
            "Cz": "Bw",
            "Dzu": "Dyw",
            "Dyw": "Dzu",
            "Dzw": "Dzw",
        }
        return replace(self, **{key: getattr(self, source).mT for key, source in dual.items()})

    def without_channel(self) -> Self:
        """The plant with no w and no z."""
        return replace(
            self,
            Bw=self.Bw[:, :, :0],
            Cz=self.Cz[:, :0],
            Dzu=self.Dzu[:, :0],
            Dzw=self.Dzw[:, :0, :0],
            Dyw=self.Dyw[:, :, :0],
        )

    def without_control(self) -> Self:
        """The plant with no u and no y."""
        return replace(self, B=self.B[:, :, :0], Dzu=self.Dzu[:, :, :0], C=self.C[:, :0], Dyw=self.Dyw[:, :0])

    def measuring_states(self) -> Self:
        """The plant with `y = x`, on which output feedback is state feedback."""
        return replace(self, C=np.tile(np.eye(self.states), (self.modes, 1, 1)), Dyw=np.zeros_like(self.Bw))

    def feedback(self, K: Array) -> Self:
        """The loop closed by `u = K y`, with one gain per mode."""
        BK, DK = self.B @ K, self.Dzu @ K
        return replace(
            self,
            A=self.A + BK @ self.C,
            Bw=self.Bw + BK @ self.Dyw,
            Cz=self.Cz + DK @ self.C,
            Dzw=self.Dzw + DK @ self.Dyw,
        )

    def closed(self, controller: FeedbackController | None) -> Self:
        """The loop closed by a controller: `A` is then F, and `Ad` is Fd."""
        match controller:
            case OutputController(K=K):
                return self.feedback(np.array(K))
            case StateController(K=K, Kd=Kd):
                loop = self.measuring_states().feedback(np.array(K))
                return replace(loop, Ad=self.Ad + self.B @ np.array(Kd)) if Kd else loop
        return self
