"""The one table of names: which of our columns a header means, and in what unit."""

import difflib
import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from tbmix.fitting import cells

# Each of our words, and what people write for it. They are replaced in this order.
WORDS = {
    "ci": r"(95 )?(ci|ui|cri|(confidence|credible|uncertainty) (interval|limit)s?)|95",
    "setting": r"country|name|place|location|province|district",
    "men": r"males?|m",
    "women": r"females?|f",
    "ratio": r"men (to |vs )?women",  # not the other way round
    "low": r"lower|lo|lcl|lci|ll|lb",
    "high": r"upper|hi|ucl|uci|ul|ub",
    "sd": r"standard deviation|std ?dev|stdev|std(?! err)",
    "se": r"standard error|std ?err(or)?",
    "prevalence": r"prev",
    "notifications": r"notification|cnr",
    "treatment success": r"tsr",
    "contacts": r"contact",
    "own": r"same",
    "adult": r"adults|15",
    "": r"tb|tuberculosis|of|in|at|among|for|birth|rate|share|proportion|estimate|positive|limit"
    r"|bound|population|case|cases|aged|total|overall|all|both sexes|pulmonary"
    r"|bacteriologically|confirmed",
}
# Names that leave a word to be understood.
SHORT = {"ratio": "prevalence_ratio"}
_PER = r"(?:\bper|/)[ _]?(10{2,6}k?|million)(?!\d)"
PARTS = ("low", "high", "ci", "sd", "se")


class Column(NamedTuple):
    """`name` is ours, if the header has one. `per` is its unit's denominator: 100 for a %."""

    header: str
    name: str | None = None
    per: float | None = None


def key(header: str) -> str:
    """A header with its case, spacing and punctuation removed."""
    return re.sub(r"[\W_]+", "", header.casefold())


@lru_cache(4096)
def _words(header: str) -> tuple[frozenset[str], float | None]:
    """A header's words, in no order, and its unit."""
    written = re.sub(r"(?<=\d)[ ,.'](?=000)", "", cells.plain(header).replace("10^5", "100000"))
    written = re.sub(r"95 ?%", " 95 ", written).replace("<", " under ")
    per = 100.0 if re.search(r"%|\bper ?cent", written) else None
    if unit := re.search(_PER, written.replace("_", " ")):
        per = float(unit[1].replace("k", "000").replace("million", "1e6"))
    written = re.sub(rf"{_PER}( adults)?|\bper ?cent(age)?", " ", written.replace("_", " "))
    written = " ".join(re.findall(r"[^\W_]+", written))
    written = re.sub(r"(?<=.) ?\b(per |a )?(years?|yrs?)\b", "", written)
    rate = per or "rate" in written.split()
    for word, others in WORDS.items():
        written = re.sub(rf"\b(?:{others})\b", word, written)
    words = set(written.split())
    if words & {"low", "high"}:
        words.discard("ci")
    if words & {"notified", "notifications"}:  # a count, unless it has a rate's name or unit
        count = not rate and words & {"notified", "n", "no", "number", "count", "counts"}
        words -= {"notified", "notifications", "n", "no", "number", "count", "counts"}
        words.add("notified" if count else "notifications")
    return frozenset(words - {"adult"} if words - {"adult", "men", "women"} else words), per


def match(row: dict[int, Any], known: Sequence[str]) -> dict[int, Column]:
    """The columns of a header row. A header that is our very name beats a synonym."""
    exact = {key(name): name for name in known}
    meant = {_words(name)[0]: name for name in known}
    meant |= {frozenset([word]): name for word, name in SHORT.items() if name in known}
    headers = {at: cells.text(cell) for at, cell in row.items()}
    taken = {exact.get(key(header)) for header in headers.values()}
    columns: dict[int, Column] = {}
    left = None
    for at, header in headers.items():
        words, per = _words(header[:200])
        name = exact.get(key(header))
        if name is None:
            whole = meant.get(words - {"ci"})
            if whole and whole not in taken:  # "Prevalence (95% CI)" heads the estimate too
                name = whole
            elif len(words) == 1 and words <= set(PARTS):  # "Lower" belongs to what it follows
                name = exact.get(key(f"{left}{min(words)}"))
            else:
                name = meant.get(words)
            name = name if words and name not in taken else None
            if "ci" in words and name == whole and any(c.name == name for c in columns.values()):
                name = exact.get(key(f"{whole}ci"))
        columns[at] = Column(header, name, per)
        left = name and re.sub(f"_({'|'.join(PARTS)})$", "", name)
    return columns


def nearest(header: str, names: Collection[str]) -> str:
    """A header in quotes, with the name that it may be a slip for."""
    close = difflib.get_close_matches(re.sub(r"\W+", "_", header.casefold())[:60], names, 1, 0.8)
    return repr(header[:60]) + (f" (did you mean {close[0]}?)" if close else "")
