"""Axioms to OWL text, which is read back and compared before it is handed over."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from cqa.model import errors
from cqa.model.errors import NotSupportedError, ProgrammingError, import_extra
from cqa.ontology.owl.anonymous import LITERAL_OR_IRI, STAND_IN, anonymous_names, with_stand_ins
from cqa.ontology.owl.axioms import OWL, RDF, RDFS, XSD, Component, horned, horned_model, kind_of
from cqa.ontology.owl.reading import SYNTAXES, parse

_EXTENSIONS = {**{syntax: syntax for syntax in SYNTAXES}, "owl": "rdf", "fss": "ofn"}
_SYMMETRIC = (
    *("EquivalentClasses", "DisjointClasses", "SameIndividual", "DifferentIndividuals"),
    *("EquivalentObjectProperties", "DisjointObjectProperties"),
    *("EquivalentDataProperties", "DisjointDataProperties"),
)
_TOKEN = re.compile(LITERAL_OR_IRI + r'|[^\s(){},"<]+', re.DOTALL)


def syntax_of(path: Path) -> str:
    """Choose the syntax that a file's extension stands for."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in _EXTENSIONS:
        known = ", ".join(f".{name}" for name in _EXTENSIONS)
        raise ProgrammingError(f"cannot tell an OWL syntax from the name {path}", hint=f"end it in {known}")
    return _EXTENSIONS[extension]


def write(components: Sequence[Component], prefixes: Mapping[str, str], syntax: str) -> str:
    """Write axioms in a syntax, or refuse if any would not come back the same."""
    if syntax not in SYNTAXES:
        raise ProgrammingError(f"unknown OWL syntax {syntax!r}", hint=f"use {', '.join(SYNTAXES)}")
    if syntax in ("rdf", "ttl"):
        components = [part for component in components for part in _as_rdf_has_it(component)]
    needs_names = syntax not in ("ofn", "owx") and any(map(anonymous_names, components))
    try:
        text = _serialise(with_stand_ins(components) if needs_names else components, prefixes, syntax)
        reread = parse(text, "the output")[0]
    except (ValueError, SyntaxError, errors.DatabaseError) as error:
        problem = error.message if isinstance(error, errors.Error) else error
        raise NotSupportedError(
            f"this ontology cannot be written as {SYNTAXES[syntax]}: {problem}", hint=_way_out(syntax)
        ) from error
    _check_same(components, reread, syntax)
    if needs_names:
        message = f"in {SYNTAXES[syntax]}, anonymous individuals are written with new names ({STAND_IN}…)"
        warnings.warn(message, errors.Warning, stacklevel=4)
    return text


def _way_out(syntax: str) -> str:
    return f"save as {' or '.join(f'.{other}' for other in ('ofn', 'owx') if other != syntax)} instead"


def _serialise(components: Iterable[Component], prefixes: Mapping[str, str], syntax: str) -> str:
    ontology = horned().PyIndexedOntology()
    for component in components:
        ontology.add_component(component.component, component.ann)
    if syntax in ("rdf", "ttl"):
        return _serialise_rdf(ontology, prefixes, syntax)
    if syntax == "owx":
        return _serialise_owl_xml(ontology, prefixes)
    for prefix, start in prefixes.items():
        ontology.add_prefix_mapping(prefix, start)
    return _with_valid_names(ontology.save_to_string(syntax), prefixes)


def _with_valid_names(text: str, prefixes: Mapping[str, str]) -> str:
    """Spell out the IRIs that py-horned-owl shortens to a name that it cannot read, such as :Inc."""

    def spelled(token: re.Match[str]) -> str:
        prefix, _, local = token[0].rpartition(":")
        is_invalid = prefix in prefixes and (local.endswith(".") or ".." in local)
        return f"<{prefixes[prefix]}{local}>" if is_invalid else token[0]

    return _TOKEN.sub(spelled, text) if re.search(r"\.[.\s),}]", text) else text


def _serialise_owl_xml(ontology: Any, prefixes: Mapping[str, str]) -> str:
    # Given prefixes, py-horned-owl puts short names where other readers expect whole IRIs.
    for prefix, _ in list(ontology.prefix_mapping):
        ontology.prefix_mapping.remove_prefix(prefix)
    lines = (f"\n    <Prefix name={quoteattr(name)} IRI={quoteattr(iri)}/>" for name, iri in prefixes.items())
    text: str = ontology.save_to_string("owx")
    return re.sub(r"<Ontology\b[^>]*(?<!/)>", lambda tag: tag[0] + "".join(lines), text, count=1)


def _serialise_rdf(ontology: Any, prefixes: Mapping[str, str], syntax: str) -> str:
    # py-horned-owl's own RDF writers drop the prefixes.
    oxigraph = import_extra("pyoxigraph", "ontology")
    triples = oxigraph.parse(ontology.save_to_string("ttl"), oxigraph.RdfFormat.TURTLE)
    known = {"owl": OWL, "rdf": RDF, "rdfs": RDFS, "xsd": XSD, **prefixes}
    known.pop("xml", None)
    data = oxigraph.serialize(triples, format=oxigraph.RdfFormat.from_extension(syntax), prefixes=known)
    return str(data.decode())


def _as_rdf_has_it(component: Component) -> Iterator[Component]:
    """Split a symmetric axiom into pairs, and turn an inverse assertion round. The meaning stays."""
    model, axiom = horned_model(), component.component
    kind = kind_of(axiom)
    if kind in _SYMMETRIC and kind != "DifferentIndividuals" and len(axiom.first) > 2:
        members = axiom.first
        pairs = itertools.combinations(members, 2) if "Disjoint" in kind else itertools.pairwise(members)
        for pair in pairs:
            yield model.AnnotatedComponent(type(axiom)(list(pair)), component.ann)
    elif kind == "ObjectPropertyAssertion" and kind_of(axiom.ope) == "InverseObjectProperty":
        yield model.AnnotatedComponent(
            type(axiom)(axiom.ope.first, axiom.target, axiom.source), component.ann
        )
    else:
        yield component


def _check_same(written: Iterable[Component], reread: Iterable[Component], syntax: str) -> None:
    before, after = _by_meaning(written), _by_meaning(reread)
    lost = [before[key] for key in before.keys() - after.keys()]
    gained = [after[key] for key in after.keys() - before.keys() if not after[key].startswith("Declaration(")]
    if changed := lost or gained:
        raise NotSupportedError(
            f"{SYNTAXES[syntax]} would change {len(changed)} axiom(s), such as\n  {min(changed)}",
            hint=_way_out(syntax),
        )


def _by_meaning(components: Iterable[Component]) -> dict[str, str]:
    """Key axioms so that differences of spelling alone do not count."""
    keyed = {}
    for component in components:
        text = key = str(component)
        if '"' in text:
            key = re.sub(r'"@[\w-]+', lambda tag: tag[0].lower(), text.replace(f'"^^<{XSD}string>', '"'))
        if text.startswith(_SYMMETRIC):
            axiom = component.component
            parts = sorted(map(str, axiom.first)) + sorted(map(str, component.ann))
            key = f"{kind_of(axiom)} {parts}".replace(f'"^^<{XSD}string>', '"')
        if text:
            keyed[key] = text
    return keyed
