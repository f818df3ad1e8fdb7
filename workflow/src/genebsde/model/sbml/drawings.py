"""Takes layout and render markup out of a file. It is often not valid, and changes no model."""

import re
from xml.parsers import expat

_PACKAGES = ("layout", "render")
_NAMESPACE = re.compile(
    r"http://(www\.sbml\.org/sbml/level3/version\d+/(layout|render)/|projects\.eml\.org/bcb/sbml/)"
)
_LISTS = ("listOfLayouts", "listOfRenderInformation", "listOfGlobalRenderInformation")
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_ATTRIBUTE = re.compile(rb"""(?<=\s)([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")


def without_drawings(text: str) -> str:
    """The rest stays on its lines. Text that is not well-formed XML is returned as it is."""
    if not re.search("[Ll]ayout|[Rr]ender", text):
        return text
    data = text.encode(errors="replace")
    try:
        spans = _Finder(data).run()
    except expat.ExpatError:
        return text
    kept, position = [], 0
    for start, end in spans:
        kept += [data[position:start], re.sub(rb"[^\r\n]+", b"", data[start:end])]
        position = end
    return b"".join([*kept, data[position:]]).decode()


class _Finder:
    """Follows prefixes by itself, since such markup often leaves them undeclared."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._spans: list[tuple[int, int]] = []
        self._prefixes = [frozenset(_PACKAGES)]
        """Those that stand for a drawing package, inside each open element."""
        self._opened_at = self._depth = 0
        """Of the drawing that is being passed over."""
        self._parser = expat.ParserCreate("utf-8")

    def run(self) -> list[tuple[int, int]]:
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._entity
        self._parser.Parse(self._data, True)
        return self._spans

    def _entity(self, *declaration: object) -> None:
        raise expat.ExpatError  # the survey refuses the file, with the reason

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._depth:
            self._depth += 1
            return
        bound = {k[6:]: v for k, v in attributes.items() if k.startswith("xmlns:")}
        drawn = {prefix for prefix, namespace in bound.items() if _NAMESPACE.match(namespace)}
        prefixes = self._prefixes[-1].difference(bound) | drawn
        prefix, _, tag = name.rpartition(":")
        position = self._parser.CurrentByteIndex
        if prefix in prefixes or tag in _LISTS or _NAMESPACE.match(attributes.get("xmlns", "")):
            self._opened_at, self._depth = position, 1
            return
        self._prefixes.append(prefixes)
        unwanted = {f"xmlns:{prefix}" for prefix in drawn}
        unwanted |= {key for key in attributes if key.rpartition(":")[0] in prefixes}
        if unwanted:
            found = _ATTRIBUTE.finditer(self._data, position, self._end_of_tag(position))
            self._spans += [each.span() for each in found if each[1].decode() in unwanted]

    def _end(self, name: str) -> None:
        if not self._depth:
            self._prefixes.pop()
            return
        self._depth -= 1
        if not self._depth:
            end = self._end_of_tag(self._opened_at)
            if self._data[end - 2 : end] != b"/>":
                end = self._end_of_tag(self._parser.CurrentByteIndex)
            self._spans.append((self._opened_at, end))

    def _end_of_tag(self, start: int) -> int:
        found = _TAG.match(self._data, start)
        return found.end() if found else start
