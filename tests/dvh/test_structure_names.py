import pytest

from isorisk.dvh.structure_names import match_structure, organ_key, suggested_name


@pytest.mark.parametrize(
    ("standard", "names"),
    [
        ("Bladder", ["Bladder", "bladder_1", "BLADDER", "Urinary bladder", "Blase"]),
        (
            "Parotid_L",
            ["Parotid L", "L parotid", "LeftParotid", "PAROTID_LT", "LTPAROTID", "parotid-l", "Parotid (L)"],
        ),
        ("Femur_Head_R", ["Femoral Head RT", "Rt femoral head", "Femur_Head_R"]),
        ("Rectal_Wall", ["Rectal wall", "RectumWall"]),
        ("SpinalCord_PRV05", ["PRV5 SpinalCord", "Cord+5mm", "SpinalCord_PRV05"]),
        ("Bone_Mandible", ["mandible", "Bone_Mandible"]),
        ("Liver", ["liver", "LIVER"]),
    ],
)
def test_spellings_of_one_organ(standard, names):
    assert {suggested_name(name) for name in names} == {standard}


def test_sides_walls_margins_and_parts_stay_apart():
    names = [
        *("Kidney_L", "Kidney_R", "Kidneys", "Kidney", "Kidney1", "Kidney2"),
        *("Bladder", "Bladder wall", "Bladder_PRV", "Bladder-PTV", "Bladder+PTV", "Bladder_PTV", "Bladder~"),
        *("_Bladder", "zBladder", "Bladder_opt", "Bladder L"),
        *("Cord", "Cord+1", "Cord-1", "Cord_05", "Cord 5mm", "Cord_PRV3", "Cord_PRV5", "SpinalCanal"),
        *("PTV1", "PTV2", "PTV_L", "PTV_R", "PTV 5.4", "PTV54", "Lung_L-GTV", "Lung_R-GTV", "***", "###"),
    ]
    assert len({organ_key(name) for name in names}) == len(names)


def test_matching_a_plans_structures_puts_the_closest_first():
    names = ["bladder_1", "Bladder wall", "BLADDER", "Bladder", "Rectum"]
    assert match_structure("Bladder", names) == [3, 2, 0]
    assert match_structure("Parotid_L", ["Parotid_R", "Parotids"]) == []
    assert match_structure("My ring", ["MY_RING"]) == [0]
