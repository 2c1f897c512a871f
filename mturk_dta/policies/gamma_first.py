"""The paper's γ-first baseline."""

from mturk_dta.policies.sample_means import SampleMeans


class GammaFirst(SampleMeans):
    """Random for the first γm arrivals, then each worker's best task that has budget left."""

    name = "gamma-first"
    rank = 1

    def _exploring(self) -> bool:
        return self._given < self._sample_size
