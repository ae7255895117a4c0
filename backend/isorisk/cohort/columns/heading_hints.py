"""What a heading leads one to expect of its column. The values are then tested against that."""

import re
from typing import Literal, TypeAlias

from isorisk.dvh.structure_names import words

Role: TypeAlias = Literal[
    "change", "age", "time", "count", "rank", "grade", "dose", "body", "nominal", "other"
]

# The first that fits decides: "Time to grade 2" is a time, and "Tumour grade" is no toxicity.
_ROLES: dict[Role, str] = {
    "change": r"change|delta|diff|difference|shift|offset|zscore|log|centred|centered|weight (?:loss|gain)",
    "age": r"age|alter|edad|idade|leeftijd|eta",
    "time": r"time|times|duration|interval|survival|os|pfs|dfs|zeit|tiempo",
    "count": r"number|count|nodes|cycles|fractions|fx|lesions|drinks|cigarettes|pack|packs|parity"
    r"|vas|nrs|admissions|medications|comorbidities|surgeries|pads|breaks?",
    "rank": r"gleason|isup|tumou?r grade|histolog\w* grade|stage|ecog|kps|karnofsky|performance|ps|asa|charlson"
    r"|cci|risk|^[cpy]*[tnm]n?$|^[cpy]+ [tnm]n?$",
    "grade": r"grades?|grado|grad|schweregrad|graad|ctcae|ctc|rtog|\w*toxgr",
    "dose": r"dose|\w*dosis|rx|prescription|prescribed",
    "nominal": r"(?:sub)?site|cent(?:re|er)|hospital|institution|clinic|race|ethnicity|histology|technique|arm"
    r"|type|location|locali[sz]ation|laterality|side|marital|surgeon|physician|machine|linac|modality|regimen"
    r"|diagnosis|country|region|zentrum|klinik|centro|lokalisation|histologie|technik|smoking status",
}
_BODY = re.compile(
    r"(?:body |baseline )?(?:height|weight|bmi|bsa|hb|ha?emoglobin|albumin|creatinine|fev ?1|dlco|gewicht|poids|peso"
    r"|imc)(?: kg| cm)?"
)
_PRESCRIPTION = re.compile(
    r"(?:(?:prescri\w+|rx)(?: dose)?|(?:total|rt) dose|(?:number of )?fractions)(?: (?:c ?)?gy)?"
)
_SPANS = re.compile(
    r"\b(?:days?|weeks?|months?|years?|follow ?up|fu|tage?|wochen?|monate?|mois|mes(?:es|i))\b"
)
# When a thing was assessed does not make it a time: `Dysphagia 6 months`, `GU at last follow-up`.
_WHEN = re.compile(
    r"\b(?:(?:day|week|month|year|follow ?up|fu) \d+|\d+ (?:days?|weeks?|months?|years?|wochen|monate|mois)"
    r"(?: follow ?up| fu)?|at (?:last )?(?:follow ?up|fu))\b"
)
_RATE = re.compile(
    r"(?:(?<![a-z])(?:per|pro|par|por)[ _]|/ ?)(?:day|week|month|year|tag|woche)\b", re.IGNORECASE
)
_EVENTS = re.compile(r"\b(?:events?|\w*term|aes?|tox\w*|complications?|symptoms?|effects?|nebenwirkung\w*)\b")
_TOXICITY = re.compile(r"\b(?:tox|toxi[cz]i[td]\w*|tossicit\w|severity|complication)\b")


def is_prescription(heading: str) -> bool:
    """Whether a heading names the prescription of the entire course, which unlike a boost is never 0."""
    return _PRESCRIPTION.fullmatch(" ".join(words(heading))) is not None


def names_events(heading: str) -> bool:
    return _EVENTS.search(" ".join(words(heading))) is not None


def role_of(heading: str) -> Role:
    if _RATE.search(heading):
        return "count"
    text = _WHEN.sub(" ", " ".join(words(heading))).strip()
    role = next((role for role, pattern in _ROLES.items() if re.search(rf"\b(?:{pattern})\b", text)), None)
    if role is None and _BODY.fullmatch(" ".join(words(re.sub(r"[(\[].*", "", heading)))):
        return "body"
    if (
        role is None
        and _TOXICITY.search(text)
        and not re.search("score|complete$", text)
        and not _SPANS.search(text)
    ):
        return "grade"
    # "Months to grade 2" is a time, and "Grade at 6 months" a grade.
    if (span := _SPANS.search(text)) and (
        role is None or re.match(r" (?:to|until|since|from)\b", text[span.end() :])
    ):
        return "time"
    return role or ("rank" if "score" in text else "other")
