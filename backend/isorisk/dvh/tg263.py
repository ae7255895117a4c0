"""Common organs at risk under their AAPM TG-263 names, with what else clinics call them."""

_SINGLE = {
    "A_Aorta": "aorta",
    "A_LAD": "lad leftanteriordescending",
    "Anus": "",
    "Bladder": "urinarybladder blase harnblase vessie vejiga bexiga vescica blaas",
    "Bladder_Wall": "wallbladder blasenwand paroivesicale",
    "Body": "",
    "Bone_Mandible": "mandible mandibula mandibule unterkiefer",
    "Bowel": "",
    "Bowel_Large": "largebowel",
    "Bowel_Small": "smallbowel smallintestine dunndarm grele intestingrele",
    "Brain": "gehirn cerveau cerebro",
    "Brainstem": "hirnstamm tronccerebral troncoencefalico",
    "Canal_Anal": "analcanal analkanal",
    "CaudaEquina": "cauda",
    "Cavity_Oral": "oralcavity mundhohle cavitebuccale",
    "Cervix": "",
    "Chestwall": "",
    "Colon": "",
    "Colon_Sigmoid": "sigmoid sigmoidcolon",
    "Duodenum": "",
    "Esophagus": "oesophagus osophagus oesophage esofago",
    "External": "",
    "Glnd_Thyroid": "thyroid thyroidgland thyroide schilddruse tiroides",
    "Heart": "herz coeur corazon coracao cuore",
    "Kidneys": "reins kidneytotal totalkidney kidneyboth bothkidneys",
    "Larynx": "",
    "Lips": "",
    "Liver": "leber foie higado figado",
    "Lungs": "lungtotal totallung lungboth bothlungs wholelung lungstotal lungsboth bilaterallungs "
    "poumons lungen pulmones",
    "Musc_Constrict": "constrictors pharyngealconstrictors pharyngealconstrictor",
    "OpticChiasm": "chiasm chiasma opticchiasma",
    "Pancreas": "",
    "Parotids": "parotides parotidtotal bothparotids",
    "PenileBulb": "bulbpenile",
    "Pharynx": "",
    "Pituitary": "pituitarygland hypophysis",
    "Prostate": "prostata",
    "Rectum": "rektum recto reto retto",
    "Rectal_Wall": "rectumwall wallrectum paroirectale rektumwand",
    "SeminalVes": "seminalvesicles",
    "Skin": "haut peau piel",
    "SpinalCanal": "canalmedullaire spinalkanal",
    "SpinalCord": "cord myelon ruckenmark moelle moelleepiniere medulaespinal",
    "Spleen": "milz",
    "Stomach": "magen estomac estomago",
    "Trachea": "",
    "Urethra": "",
    "Uterus": "",
    "Vagina": "",
}
_PAIRED = {
    "BrachialPlex": "brachialplexus plexusbrachial",
    "Breast": "sein",
    "Cochlea": "cochlee",
    "Eye": "auge oeil",
    "Femur_Head": "femoralhead femhead headoffemur femurkopf huftkopf tetefemorale tetefem",
    "Glnd_Lacrimal": "lacrimal lacrimalgland",
    "Glnd_Submand": "submandibular submandibulargland submand smg sousmaxillaire sousmandibulaire",
    "Hippocampus": "",
    "Kidney": "niere rein rinon",
    "Lens": "linse cristallin",
    "Lobe_Temporal": "temporallobe",
    "Lung": "lunge poumon pulmon pulmao",
    "OpticNrv": "opticnerve sehnerv nerfoptique",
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
        "Rectum": "Rectal_Wall",
        "SpinalCord": "SpinalCanal",
    }.items()
    for part in parts.split()
}
"""Structures that one clinic draws where another draws the whole."""

BOWEL_PARTS = frozenset(part for part, organ in PART_OF.items() if organ == "Bowel")

STANDARD_NAME = {
    spelling: name
    for name, others in (_SINGLE | _PAIRED).items()
    # TG-263 also allows a name's parts in reverse order.
    for spelling in (name.replace("_", "").lower(), "".join(name.lower().split("_")[::-1]), *others.split())
}
"""By spelling: lower case, with no accents or separators."""
