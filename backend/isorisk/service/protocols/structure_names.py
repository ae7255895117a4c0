"""The department's own names for structures, which hold for every patient and every upload."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from isorisk.dvh.structure_names import are_different_organs, group_structures, organ_key, own_name_key
from isorisk.importing.review import Choices
from isorisk.importing.upload import Upload
from isorisk.inputs import Strict, examples
from isorisk.limits.goal import Label
from isorisk.service.context import Service


class StructureNames(Strict):
    model_config = examples({"organs": {"Glottis SG": "Larynx"}})

    organs: dict[Label, Label] = Field(
        max_length=1000,
        description="By a structure's name here: its organ. Case, spaces and `_` do not count.",
    )

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        seen: dict[str, str] = {}
        for name, organ in self.organs.items():
            if seen.setdefault(own_name_key(name), organ) != organ:
                raise ValueError(f"{name} is given for two organs. Keep one")
            if are_different_organs(name, organ):
                raise ValueError(
                    f"{name} is another organ than {organ}. Choose it for a single patient instead"
                )
        return self


def get_names(service: Service) -> StructureNames:
    return StructureNames.model_construct(organs=service.store.structure_names.all())


def save_names(service: Service, names: StructureNames) -> StructureNames:
    service.store.structure_names.replace(names.organs, service.actor.label)
    return names


def with_own_names(service: Service, choices: Choices, upload: Upload, new: Upload) -> Choices:
    """The choices, with an organ for each structure of the `new` files that bears one of the department's names."""
    own = {own_name_key(name): organ for name, organ in service.store.structure_names.all().items()}
    found = {c.dvh.structure: own[key] for c in new.curves if (key := own_name_key(c.dvh.structure)) in own}
    others = Counter(curve.dvh.structure for curve in upload.curves if curve.dvh.structure not in found)
    # The cohort may spell that organ in its own way already.
    spelt = {organ_key(organ): organ for organ in group_structures(others, choices.organs).values() if organ}
    organs = {name: spelt.get(organ_key(organ), organ) for name, organ in found.items()}
    return choices.model_copy(update={"organs": organs | choices.organs})
