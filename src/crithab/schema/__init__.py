"""Every output layer and field, declared once. The writers, the styles and the docs' reference follow from it."""

from crithab.schema import habitat, lake, population, scenarios, stream, survey
from crithab.schema.declaration import Field, Layer, text

__all__ = ["LAYERS", "Field", "Layer"]

RUN_INFO = Layer(
    "run_info",
    "Run information",
    "Versions, the project as given and as resolved, each input's SHA-256, and every note and warning.",
    None,
    (text("key", "Key", "What the row records"), text("value", "Value", "Its text")),
)

_DECLARED = (
    value for module in (lake, stream, habitat, population, scenarios, survey) for value in vars(module).values()
)
LAYERS = {layer.name: layer for layer in (*_DECLARED, RUN_INFO) if isinstance(layer, Layer)}
