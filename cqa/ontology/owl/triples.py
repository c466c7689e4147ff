"""RDF graphs, put into the shape that py-horned-owl reads in full.

Terms are strings: an IRI in angle brackets, a blank node after `_:`, or a literal as N-Triples spells it.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from cqa.ontology.owl.anonymous import STAND_IN
from cqa.ontology.owl.axioms import OWL, RDF, RDFS, XSD

Triple: TypeAlias = tuple[str, str, str]

SWRL = "http://www.w3.org/2003/11/swrl#"
TYPE = f"<{RDF}type>"
_BUILT_IN = tuple(f"<{start}" for start in (OWL, RDF, RDFS, XSD, SWRL))


def owl(name: str) -> str:
    """Return a term of the OWL vocabulary."""
    return f"<{OWL}{name}>"


_SET_OPERATORS = {owl(name) for name in ("intersectionOf", "unionOf", "complementOf", "oneOf")}
_PARTS_OF_EXPRESSIONS = re.compile(
    rf"<({RDF}(first|rest)|{XSD}\w+|{SWRL}\w+|{OWL}(on[A-Z]\w+|\w+Of|\w+ValuesFrom|hasValue|hasSelf"
    r"|\w*[cC]ardinality|withRestrictions))>"
)


def is_built_in(term: str) -> bool:
    """Tell the vocabulary of RDF and OWL from that of the ontology."""
    return term.startswith(_BUILT_IN)


def is_blank(term: str) -> bool:
    """Tell whether a term is a blank node."""
    return term.startswith("_:")


def is_structure(predicate: str, value: str) -> bool:
    """Tell whether this, said of a blank node, makes it an expression, a list or an axiom."""
    if predicate == TYPE:
        return is_built_in(value) and value not in (owl("Thing"), owl("NamedIndividual"))
    return _PARTS_OF_EXPRESSIONS.fullmatch(predicate) is not None


class Graph:
    """Triples by subject."""

    def __init__(self, triples: Iterable[Triple]) -> None:
        self.about: dict[str, list[tuple[str, str]]] = {}
        for subject, predicate, value in dict.fromkeys(triples):
            self.about.setdefault(subject, []).append((predicate, value))

    def __iter__(self) -> Iterator[Triple]:
        return ((subject, *pair) for subject, pairs in self.about.items() for pair in pairs)

    def values(self, subject: str, predicate: str) -> list[str]:
        """List the objects of a subject and predicate."""
        return [value for its_predicate, value in self.about.get(subject, ()) if its_predicate == predicate]

    def members(self, head: str) -> list[str]:
        """List the items of an RDF list."""
        items: list[str] = []
        seen = set()
        while head not in seen and (rest := self.values(head, f"<{RDF}rest>")):
            seen.add(head)
            items += self.values(head, f"<{RDF}first>")
            head = rest[0]
        return items


def normalised(triples: Iterable[Triple]) -> Graph:
    """Rewrite the spellings that the reader passes over into ones that mean the same."""
    graph = Graph(triples)
    graph = Graph(triple for subject in graph.about for triple in _respelt(graph, subject))
    graph = Graph(itertools.chain(graph, _implied_types(graph), _annotation_properties(graph)))
    blanks = dict.fromkeys(term for triple in graph for term in triple if is_blank(term))
    individuals = (blank for blank in blanks if _is_individual(graph, blank))
    names = {blank: f"<{STAND_IN}blank{number}>" for number, blank in enumerate(individuals, 1)}
    return Graph(
        (names.get(subject, subject), verb, names.get(value, value)) for subject, verb, value in graph
    )


def _respelt(graph: Graph, subject: str) -> Iterator[Triple]:
    pairs, types = graph.about[subject], graph.values(subject, TYPE)
    lists = graph.values(subject, owl("members"))
    if types == [owl("AllDisjointClasses")] and len(pairs) == 2 and lists:
        for one, other in itertools.combinations(graph.members(lists[0]), 2):
            yield one, owl("disjointWith"), other
        return
    for number, (predicate, value) in enumerate(pairs):
        if predicate in _SET_OPERATORS and not is_blank(subject):
            definition = f"_:definition{subject.encode().hex()}x{number}"
            yield from ((subject, owl("equivalentClass"), definition), (definition, predicate, value))
        elif (predicate, value) == (TYPE, f"<{RDFS}Class>"):
            yield subject, TYPE, owl("Class")
        elif predicate != TYPE or not _is_redundant_type(value, types):
            yield subject, predicate, value


def _is_redundant_type(value: str, types: list[str]) -> bool:
    if value == f"<{RDF}Property>":
        return any(other.startswith(f"<{OWL}") for other in types)
    return value == f"<{RDF}List>" or (value == owl("Class") and owl("Restriction") in types)


def _implied_types(graph: Graph) -> Iterator[Triple]:
    for subject, predicate, value in graph:
        if predicate == owl("onProperty"):
            yield subject, TYPE, owl("Restriction")
            if not graph.values(value, TYPE) and _restricts_data(graph, subject):
                yield value, TYPE, owl("DatatypeProperty")
        elif f"<{RDFS}Datatype>" in graph.values(subject, TYPE):
            continue
        elif predicate in _SET_OPERATORS:
            yield subject, TYPE, owl("Class")
        elif predicate == owl("equivalentClass"):
            named = (term for term in (subject, value) if not is_blank(term) and not is_built_in(term))
            yield from ((term, TYPE, owl("Class")) for term in named)


def _restricts_data(graph: Graph, restriction: str) -> bool:
    fillers = (value for predicate, value in graph.about[restriction] if predicate.endswith("ValuesFrom>"))
    return any(
        filler.startswith((f"<{XSD}", f"<{RDFS}Literal>"))
        or f"<{RDFS}Datatype>" in graph.values(filler, TYPE)
        for filler in fillers
    )


def _annotation_properties(graph: Graph) -> Iterator[Triple]:
    """Declare the properties of which nothing is said, and that are used only on classes and properties."""
    unknown = {predicate for _, predicate, _ in graph if not is_built_in(predicate)} - graph.about.keys()
    for subject, predicate, value in graph if unknown else ():
        unknown.discard(value)
        if predicate in unknown and not _is_schema(graph.values(subject, TYPE)):
            unknown.remove(predicate)
    return ((predicate, TYPE, owl("AnnotationProperty")) for predicate in sorted(unknown))


def _is_schema(types: list[str]) -> bool:
    return bool(types) and all(re.fullmatch(rf"<{OWL}(Class|\w+Property)>", type_) for type_ in types)


def _is_individual(graph: Graph, blank: str) -> bool:
    return not any(is_structure(*pair) for pair in graph.about.get(blank, ()))
