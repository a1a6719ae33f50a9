"""The two stages of a component method, and the separations that all families use."""

from collections.abc import Sequence
from typing import ClassVar

from mne_motionclean._core.saving import Storable
from mne_motionclean._docs import fill_doc
from mne_motionclean._types import Floats, State
from mne_motionclean.algorithms import separation
from mne_motionclean.algorithms.checks import check_count
from mne_motionclean.algorithms.sampling import Sampling


class Decomposition(Storable):
    """The base of the stages that split one channel into bands.

    A subclass overrides ``split``, and the other methods where it needs to.
    """

    #: The rule that its paper uses without a still channel.
    published_rule: ClassVar[str] = "lowest"

    def check(self, sampling: Sampling) -> None:
        """Raise if the parameters can't work on such a channel."""

    def learn(self, pieces: Sequence[Floats], sampling: Sampling) -> State:
        """Learn from stretches of a channel what ``split`` needs."""
        return {}

    def split(self, signal: Floats, state: State) -> Floats:
        """Give bands, slowest first, and as many for any signal."""
        raise NotImplementedError

    def combine(self, signal: Floats, state: State, weights: Floats) -> Floats:
        """Give a weighted sum of the bands, for which there may be a shortcut."""
        return weights @ self.split(signal, state)

    def mobilities(self, state: State) -> Floats | None:
        """Give the bands' mobilities, if they are not to be measured on the signal."""
        return None


class Separation(Storable):
    """The base of the stages that unmix a channel's bands into sources."""

    def check(self) -> None:
        """Raise if the parameters can't work."""

    def unmix(self, pieces: Sequence[Floats]) -> Floats:
        """Give the unmixing, (n_sources, n_bands), of (n_bands, n_times) pieces."""
        raise NotImplementedError


class PCASeparation(Separation):
    """Principal component analysis of the bands."""

    def unmix(self, pieces: Sequence[Floats]) -> Floats:
        """Give the principal directions."""
        return separation.pca(pieces)


class CCASeparation(Separation):
    """Canonical correlation of the bands with the sum of their neighbours in time."""

    def unmix(self, pieces: Sequence[Floats]) -> Floats:
        """Give the canonical directions."""
        return separation.cca(pieces)


@fill_doc
class ICASeparation(Separation):
    """Independent component analysis of the bands, by scikit-learn's FastICA.

    Parameters
    ----------
    {rng}
    """

    def __init__(self, rng: int = 0) -> None:
        self.rng = rng

    def check(self) -> None:
        """Check the seed."""
        check_count("rng", self.rng, minimum=0, maximum=2**32 - 1)

    def unmix(self, pieces: Sequence[Floats]) -> Floats:
        """Give the independent directions."""
        return separation.ica(pieces, self.rng)
