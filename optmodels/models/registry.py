"""The models by name, the default first."""

from optmodels.models.closed_loop.model import MODEL as CLOSED_LOOP
from optmodels.models.echelon.model import MODEL as ECHELON
from optmodels.models.fleet.model import MODEL as FLEET
from optmodels.models.pooling.model import MODEL as POOLING

MODELS = {"fleet": FLEET, "pooling": POOLING, "closed-loop": CLOSED_LOOP, "echelon": ECHELON}
SCHEMAS = {name: model.schema for name, model in MODELS.items()}
