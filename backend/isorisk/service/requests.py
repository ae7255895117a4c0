"""What every request's body, form and query is made of."""

from pydantic import BaseModel, ConfigDict, JsonValue


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, protected_namespaces=())


def examples(*bodies: JsonValue) -> ConfigDict:
    """The `model_config` that shows these in the API's documentation."""
    return ConfigDict(json_schema_extra={"examples": list(bodies)})
