"""What a column's heading says: a name, a unit, and whether it holds times or frequencies."""

import re
import unicodedata
from typing import Final

from ...core.units import Unit, unit_named

TIME: Final = re.compile(
    r"(t|time|timestamp|date|datetime|epoch|m?jd|utc|zeit|datum|elapsed|unix|hhmmss|hours|days|minutes)"
    r"([_ ](?![-−]|offset|err|diff|dev|int)[\w ]+|/\w+|\s*[(\[][^)\]]*[)\]])?",
    re.IGNORECASE,
)
COUNT: Final = re.compile(
    r"|#|n|i|nr?o?\.?|index|idx|row|(sample|reading|point)s?([ _]?(#|no\.?|number))?", re.IGNORECASE
)
SIGMA: Final = re.compile(r".*sigma.*|(σ|std|stdev|sd|unc|uncertainty)([\W_].*)?", re.IGNORECASE)
FREQUENCY: Final = re.compile(
    r"[\W_]*((frac|rel|norm|mean|avg|average|delta|clock)[a-z]*[\W_]*)*(freq[a-z]*|fréq[a-z]*|[dδ]f ?/ ?f0?|ffo|ffe)"
    r"([\W_]*(offset|err|dev|diff|frac|rel|data|value|y\b)[a-z]*)*[\W_]*(\(.*\))?",
    re.IGNORECASE,
)
# In brackets anywhere, though UTC(MS) is a laboratory; else the last words, with a quotient or multiple tried first.
_PLACES: Final = (
    r"(?<!UTC)(?<!\bTA)[(\[] ?(?:in )?([^()\[\]]+)[)\]]",
    r"(?:^|[\s_,])([^\W_]+(?:/|[ _]per[ _])[^\W_]+)$",
    r"[\s_/]([x×*]? ?1(?:e|0\^|0(?=−))[-+−]?\d+ ?\w*)$",
    r"(?:^|[\s_,/(\[])([^\W_]+)[)\]]?:?$",
    r"(?<=[a-z])([NPU]s|Hz|Pp[bm]|(?:[A-Z][a-z]+s|S)econds|Minutes|Hours|Days|Met(?:re|er)s)$",
    r"(?:\bin |_)([up]s)[\s_,]",
    r"(?i)(?<![a-z\d])(?<!\d )(ns|pp[bm]|(?:milli|micro|nano|pico)?seconds|hours|days|minutes)(?![a-z])",
)
_MENTION: Final = r"(?i)(?:[(\[_/]|\bin |\bunits?\W+)(?:{})\b[)\]]?"
_UNKNOWN_UNIT: Final = r"(?<!UTC)(?<!TA)[(\[](?!local|raw|t\))((?![A-Z_\d])[\w°][^\dA-Z()]*|UI)[)\]]|10\^|\b1?[eE]-\d"
DOUBTS: Final = {
    "--unit": (
        "its values have no known unit",
        _UNKNOWN_UNIT,
        _MENTION.format("[munpµ]s|(?:milli|micro|nano|pico)seconds?|pp[mb]|hz|met(?:re|er)s"),
    ),
    "--frequency": (
        "its values are taken as phase",
        r"(?i)^y(\(t\))?$|fr[eé]q\w*|(?<![a-z])(rate|drift)\b|^period\b",
        r"(?i)type\W+freq\w*|frequency (data|values)|fractional[ _]freq\w*",
    ),
    "--time-unit": (
        "its times are taken as seconds",
        rf"^(?!(?i:{TIME.pattern}|{COUNT.pattern}|(gps_?)?[st]o[wd]|x)$).+|{_UNKNOWN_UNIT}",
        _MENTION.format("h|hours?|d|days?|min|minutes?") + r"|\bm?jd\b|^\W*(hours|days|minutes)|time\W?[_(\[/]ms",
    ),
}
"""By the option that settles it: what is assumed, and the words in a heading and in a title that speak against it."""
NOT_UTC: Final = re.compile(r"(?i:gps|(?<![a-z])tai\b|lo[ck]al|ortszeit|utc ?[+-])|\b([A-Z]{1,2}[SD]T|[CEW]ET|MES?Z)\b")


def name_and_unit(heading: str, *, of_times: bool = False) -> tuple[str, Unit | None]:
    """`Phase (nsec)` is Phase in ns. Among values, `maser_h` and `phase_min` name no unit, and `m` is a clock."""
    heading = unicodedata.normalize("NFKC", heading).strip()
    for place in _PLACES if len(heading.split()) <= 5 else _PLACES[:4]:  # in a sentence, only the clear places
        for found in re.finditer(place, heading):
            unit = unit_named(found[1]) if heading != "m" else None
            if unit and (of_times or unit.dimension != "long time") and not re.search(r"\d ?M?Hz$", found[0]):
                return (heading[: found.start()] + " " + heading[found.end() :]).strip(" _/,"), unit
    return heading, None


def plain(heading: str) -> str:
    """`Range (m)` is range_m."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))
