"""Finds the elements of a page that a worker acts on."""

from dataclasses import dataclass
from urllib.parse import urljoin

from selectolax.lexbor import LexborHTMLParser, LexborNode


@dataclass(frozen=True, slots=True)
class Element:
    _node: LexborNode

    @property
    def tag(self) -> str:
        return self._node.tag or ""

    @property
    def text(self) -> str:
        return self._node.text()

    def get(self, attribute: str) -> str:
        return self._node.attributes.get(attribute) or ""

    def all(self, tag: str, name: str = "") -> list["Element"]:
        """The elements within this one that have a tag and, if given, `name` as id or class."""
        selector = f"{tag}:is(#{name}, .{name})" if name else tag
        return [Element(node) for node in self._node.css(selector)]

    def find(self, tag: str, name: str = "") -> "Element | None":
        return next(iter(self.all(tag, name)), None)


def parse(html: str) -> Element:
    root = LexborHTMLParser(html).root
    assert root is not None, "an HTML parser makes a root for any text"
    return Element(root)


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
