"""What a heading leads one to expect of its column. The values are then tested against that."""

import re
from typing import Literal, TypeAlias

from isorisk.dvh.structure_names import words

Role: TypeAlias = Literal["change", "age", "time", "count", "rank", "grade", "dose", "nominal", "other"]

# The first that fits decides: "Time to grade 2" is a time, and "Tumour grade" is no toxicity.
_ROLES: dict[Role, str] = {
    "change": r"change|delta|diff|difference|shift|offset|zscore|log|centred|centered",
    "age": r"age|alter|edad|idade|leeftijd|eta",
    "time": r"time|times|duration|interval|survival|os|pfs|dfs|zeit|tiempo",
    "count": r"number|count|nodes|cycles|fractions|fx|lesions|drinks|cigarettes|pack|packs|parity",
    "rank": r"gleason|isup|tumou?r grade|histolog\w* grade|stage|ecog|kps|karnofsky|performance|ps|asa|charlson"
    r"|cci|risk|^[cpy]*[tnm]n?$|^[cpy]+ [tnm]n?$",
    "grade": r"grades?|grado|grad|ctcae|ctc|rtog",
    "dose": r"dose|dosis|rx|prescription|prescribed|height",
    "nominal": r"(?:sub)?site|cent(?:re|er)|hospital|institution|clinic|race|ethnicity|histology|technique|arm"
    r"|type|location|locali[sz]ation|laterality|side|marital|surgeon|physician|machine|linac|modality|regimen"
    r"|diagnosis|country|region",
}
_SPANS = re.compile(r"\b(?:days?|weeks?|months?|years?|follow ?up|fu)\b")
_TOXICITY = re.compile(r"\b(?:tox|toxicity|severity|complication)\b")


def role_of(heading: str) -> Role:
    text = " ".join(words(heading))
    role = next((role for role, pattern in _ROLES.items() if re.search(rf"\b(?:{pattern})\b", text)), None)
    if role is None and _TOXICITY.search(text) and "score" not in text and not _SPANS.search(text):
        return "grade"
    # "Months to grade 2" is a time, and "Grade at 6 months" a grade.
    if (span := _SPANS.search(text)) and (
        role is None or re.match(r" (?:to|until|since|from)\b", text[span.end() :])
    ):
        return "time"
    return role or ("rank" if "score" in text else "other")
