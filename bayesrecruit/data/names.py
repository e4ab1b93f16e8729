"""The field's usual column names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

# A column with one of these words is about an estimate, and is not the estimate.
_BESIDE = frozenset(
    re.split(
        r"\s+",
        "low lo lower lwr lcl lci l high hi upper upr ucl uci h u min max sd se cv var variance "
        "std stdev error err ci q5 q05 q95 p5 p05 p95 log ln log10 per div ratio rel relative dev "
        "devs deviation deviations resid residual residuals description desc unit units id key "
        "length type code source note notes comment flag msy lim pa target pred predicted fitted",
    )
)
_TRANSFORMED = re.compile(
    r"(?i)\b(low|high|lower|upper|log\d*|ln|sd|se|cv|ratio|per spawner|r/s(sb)?)\b|%"
)
# The same for a series at age, where a short word is more likely to be a survey's name.
_BESIDE_A_SERIES = _BESIDE - {"l", "h", "u", "pa", "per", "hi", "lo"} | {"total", "sum"}
_UNSEEN = "[\u200b\u2060\ufeff]"  # spaces of no width
_UNITS = re.compile(
    r"(?: (?:t|kt|mt|kg|g|tonnes?|tons?|thousands?|millions?|billions?|0+s?|(x )?10+( \d)?|"
    r"(1)?e \d+|in|of|n|no|numbers?|fish|mean|median|est|estimate|age \d+))*"
)


def label_key(label: str) -> str:
    """What labels share if they differ only in white space. One between digits still counts."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(re.sub(_UNSEEN, "", label).split()))


def tidiest(spellings: Iterable[str]) -> str:
    """The one of such labels to go by: with plain spaces, if any has spaces."""
    return max(sorted(" ".join(re.sub(_UNSEEN, "", text).split()) for text in spellings), key=len)


def words(header: str) -> str:
    """A header as lower-case words, so that ``RecruitsLow`` is ``recruits low``."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header)
    text = re.sub(r"(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


@dataclass(frozen=True)
class Role:
    """What a column can be for.

    ``whole`` must be the whole name apart from units, ``part`` may be any part of it, and
    ``fallback`` is tried only when nothing else matches. Each is a pattern over ``words``.
    """

    what: str
    option: str
    whole: str
    part: str = ""
    fallback: str = ""
    numeric: bool = True

    @property
    def is_quantity(self) -> bool:
        """Whether it is a measured amount, which a column of text or of group names never is."""
        return bool(self.part)

    def matches(self, header: str, *, fallback: bool = False) -> bool:
        name = words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))
        if self.part and _TRANSFORMED.search(header):
            return False
        pattern = self.fallback if fallback else self.whole
        if pattern and re.fullmatch(f"(?:{pattern}){_UNITS.pattern if self.part else ''}", name):
            return not (self.part and _names_a_time(name))
        if fallback or not self.part or "/" in re.sub(r"\(.*?\)|\[.*?\]", "", header):
            return False
        beside = _BESIDE.intersection(name.split()) or _names_a_time(name)
        return not beside and re.search(rf"\b(?:{self.part})\b", name) is not None


def _names_a_time(name: str) -> bool:
    return (
        re.search(r" (year|yr|age|lag)$|age (wr|(winter )?rings?)$|^(year|age) (of|at) ", name)
        is not None
    )


YEAR = Role(
    "year",
    "--year",
    r"years?|yr|ts ?year|(calendar|survey|sample|sampling) ?year|"
    r"år|aar|ár|ann[ée]e|año|jahr",
    fallback="y|t|time|(return|run) ?(year|yr)",
)
YEAR_CLASS = Role(
    "year class",
    "--year-class",
    r"year ?class(es)?|yr ?class|yc|cohorts?|brood( ?(year|yr))?|byr?|"
    r"spawn(ing)? ?year|birth ?year",
    numeric=False,
)
RETURN_YEAR = Role("return year", "--return-year", r"(return|run|calendar) ?(year|yr)|ry")
SPAWNER_YEAR = Role("spawning year", "--year", r"(ssb|spawners?|stock) ?(year|yr)")
RECRUIT_YEAR = Role("recruit year", "--year", r"(r|rec|recruits?|recruitment) ?(year|yr)")
SPAWNERS = Role(
    "spawners",
    "--spawners",
    r"s( obs)?|sb|esc(ape)?|spwn|spawn|stock|stock ?size|parents?|adults?|spawn ?bio",
    r"spawners?|ssb|escapements?|spawning ?(stock|biomass|output)|mature biomass|eggs",
    fallback="abundance",
)
RECRUITS = Role(
    "recruits", "--recruits", r"r|recs?|recr|progeny", r"recruits?|recruitment|rec|returns?"
)
RECRUIT_AGE = Role(
    "recruit age",
    "--lag",
    r"((rec|recruits?|recruitment) ?age|age at recruitment)( wr| (winter )?rings?)?",
)
RECRUIT_LAG = Role("recruit lag", "--lag", r"(rec|recruits?|recruitment) ?lag")
AGE = Role("age", "--age", r"ages?( (group|class|years?|yrs?|y|in years))?|alder|aldur")
INDEX = Role(
    "index",
    "--index",
    r"values?|data|obs|n|numbers?|catch",
    r"index|indices|cpue|abundance",
)
COUNT = Role("count", "--count", r"n|numbers?|catch|values?|fish", r"counts?|cpue|abundance")
ABUNDANCE = Role(
    "abundance",
    "--abundance",
    r"n|numbers?|values?|data|estimate|index|count",
    r"abundance",
)
CATCH = Role("catch", "--abundance", r"catch(es)?( n)?|cpue|freq(uency)?")
SURVEY = Role("survey", "--survey", r"(survey|fleet|series)( ?name)?|q ?name", numeric=False)
TIMING = Role("timing", "--timing", r"timing|sampl(e|ing) ?times?|time of year")
QUARTER = Role("quarter", "--timing", r"quarter|qtr")
PLUS_GROUP = Role("plus group", "--ages", r"(is )?plus( ?(gr|grp|group))?( age)?", numeric=False)
EFFORT = Role("effort", "--effort", r"effort")
AREA = Role("area", "--area", r"(area|fjord|bay|region|stratum)( name)?", numeric=False)
STATION = Role("station", "--station", r"(station|site|stn)( (id|name|no))?", numeric=False)
WEIGHT = Role("weight", "--weight", r"weights?|external weight")
DATE = Role("date", "--date", r"((survey|sample|start) )?date|start", numeric=False)
DAY_OF_YEAR = Role("day of the year", "--date", r"julian( day| date)?|j ?day|doy|day of year")
END_DATE = Role("end date", "--end-date", r"end( date)?", numeric=False)
METRIC = Role(
    "metric", "--spawners", r"metric|parameter|ts ?id|slot|variable|quantity|q ?name", numeric=False
)
VALUE = Role("value", "--recruits", r"((ts|data) ?)?value|data")
# Columns that tell separate populations or assessments apart.
IDENTITY = Role(
    "stock",
    "--by",
    r"(fish ?)?stock ?(id|name|code|long|key( label)?)?|species|population|assess(ment)? ?(id|key)",
    numeric=False,
)
ROLES = [role for role in list(globals().values()) if isinstance(role, Role)]


def series_name(header: str) -> tuple[str, float, bool] | None:
    """Split ``EGFS_1``, ``age2`` or ``6+`` into a name, an age, and whether it is a plus group."""
    bare = re.sub(r"\s*(\(.*?\)|\[.*?\])", "", header).strip()
    found = re.fullmatch(
        r"(?i)(.*?)(?<!\d)(\d{1,2}(?:\.\d+)?)(\+|[_ .]?plus)?(?:[-_ ]?group)?", bare
    )
    if found is None:
        return None
    name = re.sub(
        r"(?i)[-_ .]*(?:(?<![a-z])|(?-i:(?=A)))(?:at[-_ .]*)?age[-_ .]*$|[-_ .]+$", "", found[1]
    )
    # R puts an X before a number, and a1 is short for age 1.
    return "" if found[1] in ("X", "a") else name, float(found[2]), bool(found[3])


def stated_age(text: str) -> int | None:
    """The one age in text such as ``recruits_age1_thousands`` or ``Abundance - Age 3``."""
    if re.search(r"(?i)\d\s*(-|to)\s*\d", text):
        return None
    ages = set(re.findall(r"\bage (\d{1,2})\b", words(text)))
    return int(ages.pop()) if len(ages) == 1 else None


def is_beside(name: str) -> bool:
    """Whether a series name is a bound, an error or a total, or its number is a quarter."""
    parts = words(name).split()
    return bool(_BESIDE_A_SERIES.intersection(parts)) or parts[-1:] in (["q"], ["quarter"])


def counts_all_spawners(header: str) -> bool:
    """Whether a column of spawners may be all the fish, and not a weight, eggs or females."""
    others = r"\b(s?sb|bio|biomass|output|eggs?|females?|efs|redds?|index|t|kt|mt|kg|ton(ne)?s?)\b"
    return re.search(others, words(header)) is None
