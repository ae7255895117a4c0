"""QUANTEC's constraints as protocols to start from. Nothing is saved until a physicist saves one."""

from isorisk.ntcp.published.quantec import QuantecConstraint, quantec_constraints
from isorisk.protocols.files import read_protocol
from isorisk.protocols.goal import Protocol
from isorisk.results import Result

_STRUCTURES = {
    "brain": "Brain Brainstem OpticChiasm OpticNrv_L OpticNrv_R Cochlea_L Cochlea_R",
    "head and neck": "SpinalCord Brainstem Parotids Musc_Constrict Larynx Cochlea_L Cochlea_R",
    "thorax": "SpinalCord Lungs Esophagus Heart Pericardium",
    "abdomen": "SpinalCord Liver-GTV Kidneys Stomach Bag_Bowel",
    "prostate": "Rectum Bladder PenileBulb Bag_Bowel",
}
# The bladder's maximum is for bladder cancer. The lungs' lower means are points on a curve, and not limits.
_NOT_GOALS = {("Bladder", "Dmax <= 65Gy"), ("Lungs", "Dmean <= 7Gy"), ("Lungs", "Dmean <= 13Gy")}


class StartingProtocol(Result):
    protocol: Protocol
    sources: list[QuantecConstraint]
    """By goal: its published endpoint, rate and note."""


def starting_protocols() -> list[StartingProtocol]:
    """By site, for conventional fractions. Of several limits on one quantity, each has the strictest."""
    found = []
    for site, structures in _STRUCTURES.items():
        rows = [(name, row) for name in structures.split() for row in _strictest(name)]
        reading = read_protocol("\n".join(f"{name}: {row.constraint}" for name, row in rows))
        protocol = reading.accepted().changed(name=f"QUANTEC, {site}, conventional fractions")
        found.append(StartingProtocol(protocol=protocol, sources=[row for _, row in rows]))
    return found


def _strictest(structure: str) -> list[QuantecConstraint]:
    chosen: dict[str, QuantecConstraint] = {}
    for row in sorted(quantec_constraints(structure), key=lambda row: row.dose_gy):
        if (structure, row.constraint) not in _NOT_GOALS:
            chosen.setdefault(row.constraint.split()[0], row)
    return list(chosen.values())
