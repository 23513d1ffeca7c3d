"""A plain tree of elements, and its text. Writing needs no more, and importing lxml would outlast the writing."""

import re
from collections.abc import Iterable, Iterator, Mapping

COMMENT, INSTRUCTION, TEXT = "!--", "?", "#"  # in place of a tag
VALUE_TAGS = ("scalar", "array", "matrix")
# XML cannot hold these characters in any spelling, so they are written as Office Open XML does: _x0001_.
ESCAPED_CODE = "00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF]"
_UNWRITABLE = re.compile(rf"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x(?:{ESCAPED_CODE}))")
_NO_NAMESPACES: Mapping[str, str] = {}


class Node:
    """An element. CML's own have bare tags, whatever namespace the file gave them; others keep their prefix."""

    __slots__ = ("attrs", "children", "line", "namespaces", "order", "parent", "tag", "tail", "term", "text")

    def __init__(self, tag: str, children: Iterable["Node"] = (), text: str = "", /, **attrs: str) -> None:
        self.tag, self.children, self.text, self.attrs = tag, list(children), text, attrs
        self.tail = ""
        # The rest is set by the parser.
        self.term = ""  # the dictRef in its plain spelling, such as compchem:totalenergy
        self.namespaces = _NO_NAMESPACES  # in scope here, by prefix
        self.parent: Node | None = None
        self.line = self.order = 0

    @property
    def place(self) -> str:
        return f"line {self.line}"

    @property
    def word(self) -> str:
        """The term without its dictionary."""
        return self.term.partition(":")[2]

    def get(self, name: str) -> str:
        return self.attrs.get(name, "").strip()

    def take(self, name: str) -> str:
        """`get`, and remove it: the attributes that stay are those that no reader understood."""
        return self.attrs.pop(name, "").strip()

    def all(self, *tags: str) -> list["Node"]:
        return [child for child in self.children if child.tag in tags]

    def walk(self, *closed: str) -> Iterator["Node"]:
        """This element and those inside it, in order, without entering the tags `closed`."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            if node.tag not in closed or node is self:
                waiting += reversed(node.children)

    def ancestors(self) -> Iterator["Node"]:
        node = self
        while node.parent:
            yield (node := node.parent)

    def shell(self) -> "Node":
        """A copy with nothing inside."""
        copy = Node(self.tag, **self.attrs)
        copy.namespaces = self.namespaces
        return copy


def last_of(nodes: list[Node]) -> Node | None:
    return nodes[-1] if nodes else None


def to_text(node: Node) -> str:
    parts: list[str] = []
    _add_text(node, "\n", parts)
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", "".join(parts))


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def _quoted(text: str) -> str:
    return _escaped(text).replace('"', "&quot;").replace("\n", "&#10;").replace("\t", "&#9;")


def _add_text(node: Node, newline: str, parts: list[str]) -> None:
    """Children are indented, unless there is text between them."""
    if node.tag in (COMMENT, INSTRUCTION):
        parts.append(f"<!--{node.text}-->" if node.tag == COMMENT else f"<?{node.text}?>")
        return
    if node.tag == TEXT:
        parts.append(_escaped(node.text))
        return
    start = "<" + node.tag + "".join([f' {name}="{_quoted(value)}"' for name, value in node.attrs.items()])
    if not node.children:
        text = _escaped(node.text)
        if node.attrs.get("dataType") == "xsd:string":
            text = text.replace("\n", "&#10;")  # out of reach of editors that change line endings
        parts.append(f"{start}>{text}</{node.tag}>" if text else f"{start}/>")
    elif newline and not node.text.strip() and not any(child.tail.strip() for child in node.children):
        parts.append(start + ">")
        for child in node.children:
            parts.append(newline + "  ")
            _add_text(child, newline + "  ", parts)
        parts.append(f"{newline}</{node.tag}>")
    else:
        parts.append(f"{start}>{_escaped(node.text)}")
        for child in node.children:
            _add_text(child, "", parts)
            parts.append(_escaped(child.tail))
        parts.append(f"</{node.tag}>")
