"""What every model can say of each part before any search, so that a reading can be checked."""

from dataclasses import dataclass

from evaluators.arrays import Floats
from optmodels.core.problem import Texts


@dataclass(frozen=True)
class Inventory:
    """One entry for each part, over all sites. NaN where the model has no such figure."""

    names: Texts
    price: Floats
    lead_time: Floats
    owned: Floats
    demand: Floats
    """The plain mean per unit of time, before any fit."""
    noun: str = "part"
    """What an entry is called: `part`, or `site` in a model with one kind of part."""
