"""Author-year citations with semicolons between works, and "et al." for BibTeX's "and others"."""

from dataclasses import dataclass, field
from typing import Any

from pybtex.richtext import BaseText
from pybtex.style.template import Node, join, node, tag
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle, PersonStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle


@node
def surnames(children: list[Node], data: dict[str, Any]) -> BaseText:
    people = data["entry"].persons["author"]
    names = [data["style"].person.style_plugin.format(person, True) for person in people]
    if len(people) > 2 or str(people[-1]) == "others":
        return join[names[0], " ", tag("em")["et al."]].format_data(data)
    return join(sep=" and ")[names].format_data(data)


class Authors(PersonStyle):
    def author_or_editor_or_title(self, full: bool) -> Node:
        return surnames


@dataclass
class Style(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=lambda: BracketStyle(sep="; "))
    person: PersonStyle = field(default_factory=Authors)


def setup(app: Sphinx) -> None:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "tbmix", Style)
