"""The registry of models. Each folder's `model.py` holds its `MODEL`."""

from importlib import import_module

from optmodels.models.base import Model

_FOLDERS = {
    "fleet": "fleet",
    "pooling": "pooling",
    "closed-loop": "closed_loop",
    "echelon": "echelon",
}

MODEL_NAMES = tuple(_FOLDERS)


def model_named(name: str) -> Model:
    model: Model = import_module(f"optmodels.models.{_FOLDERS[name]}.model").MODEL
    return model
