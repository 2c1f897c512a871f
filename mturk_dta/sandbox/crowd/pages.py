"""Finds the few elements of a page that a worker acts on.

A collect page has over a thousand tags and a study has thousands of pages. `html.parser` would
take longer over them than the rest of the crowd's work, so one pattern skips to the tags we need.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from urllib.parse import urljoin

_INSIDE_TAG = r"""(?:[^>"']++|"[^"]*+"|'[^']*+')*+"""
_TAG = re.compile(
    r"<(?:!--.*?-->|(script|style)\b.*?</\1"
    rf"|(/?)(input|fieldset|section|form|main|iframe|img|a|p)(?=[\s/>])({_INSIDE_TAG})>)",
    re.DOTALL | re.IGNORECASE,
)
_ANY_TAG = re.compile(rf"<{_INSIDE_TAG}>")
_ATTRIBUTE = re.compile(r"""([^\s=/]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*))""")
_EMPTY = ("input", "img")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # kept for paragraphs only

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def all(self, tag: str, name: str = "") -> Iterator["Element"]:
        """The elements below this one with a tag and, if given, `name` as their id or a class."""
        for child in self.children:
            if child.tag == tag and (
                not name or name == child.get("id") or name in child.get("class").split()
            ):
                yield child
            elif child.children:
                yield from child.all(tag, name)

    def find(self, tag: str, name: str = "") -> "Element | None":
        return next(self.all(tag, name), None)


def parse(html: str) -> Element:
    open_elements = [Element("", {})]
    paragraph_start = 0
    for match in _TAG.finditer(html):
        _, closing, tag, inside = match.groups()
        if not tag:
            continue
        tag = tag.lower()
        if not closing:
            attributes = {
                name.lower(): unescape(double or single or bare)
                for name, double, single, bare in _ATTRIBUTE.findall(inside)
            }
            element = Element(tag, attributes)
            open_elements[-1].children.append(element)
            if tag not in _EMPTY:
                open_elements.append(element)
            if tag == "p":
                paragraph_start = match.end()
        elif any(element.tag == tag for element in open_elements):
            while (element := open_elements.pop()).tag != tag:
                pass  # HTML lets some end tags be left out
            if tag == "p":
                element.text = unescape(_ANY_TAG.sub("", html[paragraph_start : match.start()]))
    return open_elements[0]


@dataclass(frozen=True)
class Page:
    url: str
    status: int
    root: Element

    @property
    def kind(self) -> str:
        """What a study says this page is: consent, task, done or notice."""
        main = self.root.find("main")
        return main.get("data-page") if main else ""

    def resolve(self, address: str) -> str:
        return urljoin(self.url, address)
