"""OWL text to axioms, in whichever syntax it is."""

from __future__ import annotations

import codecs
import io
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat
from xml.sax.saxutils import escape

from cqa.model.errors import DataError, NotSupportedError, import_extra, point_at
from cqa.model.reading import decode, marked_encoding, read_text, unreadable
from cqa.ontology.owl.anonymous import renamed, with_plain_ids, without_stand_ins
from cqa.ontology.owl.axioms import OWL, Component, horned
from cqa.ontology.owl.coverage import unread_statements
from cqa.ontology.owl.triples import normalised

SYNTAXES = {
    "ofn": "OWL functional syntax",
    "owx": "OWL/XML",
    "rdf": "RDF/XML",
    "ttl": "Turtle",
    "omn": "Manchester syntax",
}

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_XML_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_RELATIVE_IRI = re.compile(r'(<[^<>]*(?: IRI| datatypeIRI)="|<(?:\w+:)?IRI>\s*)([^\s:"<]+)(?="|\s*<)')
_XML_START = re.compile(r"<[?!]|<[\w.-]+(:[\w.-]+)?(\s|/?>\s*(<[^>:]*>|$))")


def read_ontology_text(path: Path) -> str:
    """Read a file, in the encoding that it marks or that its XML declaration names."""
    try:
        with path.open("rb") as stream:
            start = stream.read(200)
            declared = None if marked_encoding(start) else _DECLARED_ENCODING.match(start)
            if declared is None:
                return read_text(path)
            stream.seek(0)
            encoding = codecs.lookup(declared[1].decode()).name
            return "".join(decode(stream, encoding, path, hint="correct the encoding in its first line"))
    except OSError as error:
        raise unreadable(path, error) from error
    except LookupError as error:
        raise DataError(f"{path} declares an {error}", hint="save the file as UTF-8") from error


def parse(text: str, source: str) -> tuple[list[Component], dict[str, str]]:
    """Return the axioms and prefixes of an ontology. Imports are never fetched."""
    text = text.removeprefix("\ufeff")
    start = re.sub(r"\A(\s+|#.*)*", "", text)
    if not start:
        raise DataError(f"{source} is empty")
    if re.match(r"(Prefix|Ontology)\s*\(", start):
        return _parse_owl(text, "ofn", source)
    if re.match(r"(Prefix|Ontology):", start):
        return _parse_owl(text, "omn", source)
    if _XML_START.match(start):
        return _parse_xml(start, source)
    return _parse_rdf(text, "ttl", source)


def _parse_xml(text: str, source: str) -> tuple[list[Component], dict[str, str]]:
    # The text is decoded already, so the encoding that it declares no longer applies.
    text = re.sub(r"\A<\?xml[^>]*\?>", "", text)
    try:
        events = ElementTree.iterparse(io.StringIO(text), ("start-ns", "start"))
        prefixes = {}
        while (event := next(events))[0] == "start-ns":
            prefixes[event[1][0]] = event[1][1]
        is_owl_xml = event[1].tag == f"{{{OWL}}}Ontology"
        # Neither parser below expands every kind of entity, and one accepts a file that is cut short.
        if is_owl_xml or "<!DOCTYPE" in text:
            text = ElementTree.canonicalize(text)
        else:
            expat.ParserCreate().Parse(text, True)
    except (ElementTree.ParseError, expat.ExpatError) as error:
        raise DataError(f"{source} is not well-formed XML: {error}") from error
    if is_owl_xml:
        base = event[1].get(_XML_BASE) or event[1].get("ontologyIRI", "")
        return _parse_owl(_with_whole_iris(text, base), "owx", source)
    return _parse_rdf(text, "rdf", source)[0], prefixes


def _with_whole_iris(canonical_xml: str, base: str) -> str:
    """Append relative IRIs to the base, as Protégé expects. py-horned-owl ignores the base."""

    def whole(match: re.Match[str]) -> str:
        start = base.partition("#")[0] if match[2].startswith("#") else base
        return match[1] + escape(start) + match[2]

    return _RELATIVE_IRI.sub(whole, canonical_xml)


def _parse_owl(text: str, syntax: str, source: str) -> tuple[list[Component], dict[str, str]]:
    try:
        ontology = horned().open_ontology_from_string(text, syntax)
    except ValueError as error:
        raise _malformed(str(error), text, syntax, source) from error
    components, prefixes = ontology.get_components(), dict(iter(ontology.prefix_mapping))
    if syntax != "ofn" or "_:" in text:
        components = with_plain_ids(components)
    if syntax == "omn":
        components = _with_built_in_classes(components, text, prefixes.get("", ""))
    return without_stand_ins(components), prefixes


def _with_built_in_classes(components: list[Component], text: str, default: str) -> list[Component]:
    """Take a bare Thing or Nothing for OWL's, unless the file has a class of that name."""
    for name in ("Thing", "Nothing"):
        own, built_in = f"<{default}{name}>", f"<{OWL}{name}>"
        is_bare = re.search(rf"(?<![\w:#/]){name}\b", text)
        if is_bare and f"Declaration(Class({own}))" not in map(str, components):
            components = renamed(components, own, {own: built_in}.__getitem__)
    return components


def _parse_rdf(text: str, syntax: str, source: str) -> tuple[list[Component], dict[str, str]]:
    oxigraph = import_extra("pyoxigraph", "ontology")
    try:
        parser = oxigraph.parse(text, oxigraph.RdfFormat.from_extension(syntax))
        graph = normalised((str(quad.subject), str(quad.predicate), str(quad.object)) for quad in parser)
    except SyntaxError as error:
        hint = f"cqa reads {', '.join(SYNTAXES.values())}"
        raise DataError(f"{source} is not valid {SYNTAXES[syntax]}: {error.msg}", hint=hint) from error
    triples = "".join(f"{subject} {predicate} {value} .\n" for subject, predicate, value in graph)
    try:
        components = horned().open_ontology_from_string(triples, "ttl").get_components()
    except ValueError as error:
        raise DataError(f"{source} is RDF, but not an OWL ontology: {_problem(str(error))}") from error
    if lost := unread_statements(graph, components):
        listed = "".join(f"\n  {statement[:400]}" for statement in lost[:3])
        raise NotSupportedError(
            f"{source}: {len(lost)} RDF statement(s) would be lost in reading, such as{listed}",
            hint="save the ontology in OWL functional syntax or OWL/XML, for example with Protégé",
        )
    return without_stand_ins(components), dict(parser.prefixes)


def _malformed(report: str, text: str, syntax: str, source: str) -> DataError:
    """Turn the parser's debug output into a message with a place."""
    message = f"{source} is not valid {SYNTAXES[syntax]}: {_problem(report)}"
    if syntax != "owx" and (offset := re.search(r"Byte(?:Position|Span)\((\d+)", report)):
        before = text.encode()[: int(offset[1])].decode(errors="ignore")
        message += "\n" + point_at(
            text, before.count("\n") + 1, len(before) - before.rfind("\n"), source=source
        )
    return DataError(message)


def _problem(report: str) -> str:
    if expected := re.search(r"positives: \[([^]]+)]", report):
        return f"expected {expected[1].replace(', ', ' or ')}"
    stated = re.search(r'Error\("((?:[^"\\]|\\.)*)"', report)
    return (stated[1] if stated else report.removeprefix("Failed to open ontology: "))[:300]
