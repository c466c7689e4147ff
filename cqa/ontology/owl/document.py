"""An OWL ontology split into its EL part and what passes through unchanged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cqa.ontology.owl import axioms
from cqa.ontology.owl.anonymous import anonymous_names
from cqa.ontology.owl.axioms import RDFS, Component, OutsideEL, kind_of
from cqa.ontology.reasoning.concepts import Assertion, ConceptAssertion, Inclusion, assertion_key
from cqa.ontology.reasoning.tbox import TBox
from cqa.ontology.vocabulary import Entity, Vocabulary, entities_in, entities_of

_WITHOUT_LOGIC = ("Declare", "Annotation", "SubAnnotation", "Ontology", "DocIRI")
_LABEL_PROPERTIES = (f"{RDFS}label", "http://www.w3.org/2004/02/skos/core#prefLabel")


class Document:
    """What a file said. A repair replaces only its EL assertions."""

    def __init__(self, components: Iterable[Component], prefixes: Mapping[str, str]) -> None:
        self.inclusions: list[Inclusion] = []
        self.outside_el: Counter[str] = Counter()
        self.anonymous: set[str] = set()
        self._fixed: list[Component] = []
        self._sources: dict[Assertion, list[Component]] = {}
        self._declared: set[Entity] = set()
        self._labels: dict[str, tuple[bool, int, str]] = {}
        for component in components:
            self._file(component)
        self.assertions = sorted(self._sources, key=assertion_key)
        entities = {entity for assertion in self.assertions for entity in entities_of(assertion)}
        entities.update(entity for both in self.inclusions for side in both for entity in entities_in(side))
        entities.update(entity for entity in self._declared if not entity[1].startswith(axioms.OWL))
        labels = {iri: label for iri, (_, _, label) in self._labels.items()}
        self.vocabulary = Vocabulary(frozenset(entities), labels, dict(prefixes))

    def with_abox(
        self, assertions: Iterable[Assertion], vocabulary: Vocabulary, tbox: TBox
    ) -> Iterator[Component]:
        """Yield the document with other assertions. Every name is declared, so none vanishes with them."""
        yield from self._fixed
        yield from map(axioms.declaration, vocabulary.entities - self._declared)
        current = set(assertions)
        replaced: dict[str, list[ConceptAssertion]] = {}
        for old in self._sources.keys() - current:
            if isinstance(old, ConceptAssertion):
                replaced.setdefault(old.subject, []).append(old)
        for assertion in current:
            if assertion in self._sources:
                yield from self._sources[assertion]
            else:
                notes = self._inherited_annotations(assertion, replaced.get(assertion.subject, ()), tbox)
                yield axioms.from_assertion(assertion, notes)

    def _inherited_annotations(
        self, new: Assertion, replaced: Iterable[ConceptAssertion], tbox: TBox
    ) -> set[Any]:
        """Let what is left of a weakened assertion keep that assertion's annotations."""
        if not isinstance(new, ConceptAssertion):
            return set()
        annotated = (old for old in replaced if any(source.ann for source in self._sources[old]))
        stronger = (old for old in annotated if tbox.implies(old.concept, new.concept))
        return {note for old in stronger for source in self._sources[old] for note in source.ann}

    def _file(self, component: Component) -> None:
        axiom = component.component
        kind = kind_of(axiom)
        self.anonymous.update(anonymous_names(component))
        try:
            if kind in ("ClassAssertion", "ObjectPropertyAssertion"):
                self._sources.setdefault(axioms.to_assertion(axiom), []).append(component)
                return
            if kind in axioms.DECLARATIONS:
                self._declared.add((axioms.DECLARATIONS[kind], axioms.name_of(axiom.first)))
            elif kind == "AnnotationAssertion":
                self._note_label(axiom)
            elif not kind.startswith(_WITHOUT_LOGIC):
                self.inclusions += axioms.to_inclusions(axiom)
        except OutsideEL:
            self.outside_el[kind] += 1
        self._fixed.append(component)

    def _note_label(self, axiom: Any) -> None:
        """Keep the best label of each IRI: English or untagged before others, then rdfs before skos."""
        annotation = axiom.ann
        predicate, value = axioms.name_of(annotation.ap), annotation.av
        if predicate in _LABEL_PROPERTIES and (text := " ".join(getattr(value, "literal", "").split())):
            is_foreign = getattr(value, "lang", "en").lower().split("-")[0] != "en"
            label = (is_foreign, _LABEL_PROPERTIES.index(predicate), text)
            iri = str(axiom.subject)
            self._labels[iri] = min(label, self._labels.get(iri, label))
