"""Common organs at risk under their AAPM TG-263 names, with what else clinics call them."""

_SINGLE = {
    "A_Aorta": "aorta",
    "A_LAD": "lad leftanteriordescending",
    "Anus": "",
    "Bladder": "urinarybladder blase harnblase vessie vejiga bexiga vescica blaas",
    "Bladder_Wall": "wallbladder blasenwand",
    "Body": "",
    "Bone_Mandible": "mandible mandibula mandibule unterkiefer",
    "Bowel": "",
    "Bowel_Large": "largebowel",
    "Bowel_Small": "smallbowel smallintestine dunndarm",
    "Brain": "gehirn cerveau cerebro",
    "Brainstem": "hirnstamm tronccerebral",
    "Canal_Anal": "analcanal analkanal",
    "CaudaEquina": "cauda",
    "Cavity_Oral": "oralcavity mundhohle",
    "Cervix": "",
    "Chestwall": "",
    "Colon": "",
    "Colon_Sigmoid": "sigmoid sigmoidcolon",
    "Duodenum": "",
    "Esophagus": "oesophagus osophagus oesophage esofago",
    "External": "",
    "Glnd_Thyroid": "thyroid thyroidgland schilddruse tiroides",
    "Heart": "herz coeur corazon coracao cuore",
    "Kidneys": "kidneytotal totalkidney kidneyboth bothkidneys",
    "Larynx": "",
    "Lips": "",
    "Liver": "leber foie higado figado",
    "Lungs": "lungtotal totallung lungboth bothlungs wholelung lungstotal",
    "Musc_Constrict": "constrictors pharyngealconstrictors pharyngealconstrictor",
    "OpticChiasm": "chiasm chiasma opticchiasma",
    "Pancreas": "",
    "Parotids": "parotidtotal bothparotids",
    "PenileBulb": "bulbpenile",
    "Pharynx": "",
    "Pituitary": "pituitarygland hypophysis",
    "Prostate": "prostata",
    "Rectum": "rektum recto reto retto",
    "Rectum_Wall": "rectalwall wallrectum rektumwand",
    "SeminalVes": "seminalvesicles",
    "Skin": "haut peau piel",
    "SpinalCanal": "spinalkanal",
    "SpinalCord": "cord myelon ruckenmark",
    "Spleen": "milz",
    "Stomach": "magen estomac estomago",
    "Trachea": "",
    "Urethra": "",
    "Uterus": "",
    "Vagina": "",
}
_PAIRED = {
    "BrachialPlex": "brachialplexus",
    "Breast": "",
    "Cochlea": "",
    "Eye": "auge",
    "Femur_Head": "femoralhead femhead headoffemur femurkopf huftkopf",
    "Glnd_Lacrimal": "lacrimal lacrimalgland",
    "Glnd_Submand": "submandibular submandibulargland submand smg",
    "Hippocampus": "",
    "Kidney": "niere rein rinon",
    "Lens": "linse",
    "Lobe_Temporal": "temporallobe",
    "Lung": "lunge poumon pulmon pulmao",
    "OpticNrv": "opticnerve sehnerv",
    "Ovary": "",
    "Parotid": "parotidgland parotis parotide parotida",
}

PAIRED = frozenset(_PAIRED)
"""The names that take `_L` or `_R`."""

PART_OF = {
    part: organ
    for organ, parts in {
        "Anus": "Canal_Anal",
        "Bladder": "Bladder_Wall",
        "Body": "External Skin",
        "Bowel": "Bowel_Large Bowel_Small Colon Colon_Sigmoid Duodenum",
        "Kidney": "Kidneys",
        "Lung": "Lungs",
        "Parotid": "Parotids",
        "Pharynx": "Musc_Constrict",
        "Rectum": "Rectum_Wall",
        "SpinalCord": "SpinalCanal",
    }.items()
    for part in parts.split()
}
"""Structures that one clinic draws where another draws the whole."""

STANDARD_NAME = {
    spelling: name
    for name, others in (_SINGLE | _PAIRED).items()
    for spelling in (name.replace("_", "").lower(), *others.split())
}
"""By spelling: lower case, with no accents or separators."""
