"""Stand-in names for anonymous individuals, in the syntaxes where py-horned-owl would lose them."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Callable, Iterable, Sequence

from cqa.ontology.owl.axioms import Component, horned

STAND_IN = "urn:cqa:anonymous:"

# Literals and IRIs are matched whole, so that nothing inside one is taken for a name.
LITERAL_OR_IRI = r'"(?:[^"\\]|\\.)*"|<[^<>\s]*>'
TERM = re.compile(LITERAL_OR_IRI + r"|_:[^\s()]+", re.DOTALL)


def anonymous_names(component: Component) -> list[str]:
    """List the anonymous individuals in an axiom."""
    text = str(component)
    return [term for term in TERM.findall(text) if term.startswith("_:")] if "_:" in text else []


def with_stand_ins(components: Sequence[Component]) -> list[Component]:
    """Give each anonymous individual an IRI, which differs between ontologies so that they can be merged."""
    mentions = sorted(str(component) for component in components if anonymous_names(component))
    scope = hashlib.sha256("\n".join(mentions).encode()).hexdigest()[:12]
    return renamed(components, "_:", lambda term: f"<{STAND_IN}{scope}:{term[2:]}>")


def without_stand_ins(components: Iterable[Component]) -> list[Component]:
    """Turn stand-ins back into anonymous individuals."""
    declared = f"Declaration(NamedIndividual(<{STAND_IN}"
    kept = [component for component in components if not str(component).startswith(declared)]
    return _with_plain_ids(kept, f"<{STAND_IN}", lambda term: term[:-1].rpartition(":")[2])


def with_plain_ids(components: Sequence[Component]) -> list[Component]:
    """Spell the ids of anonymous individuals as the functional syntax does, whatever the file had."""
    return _with_plain_ids(components, "_:", lambda term: term.rpartition(":")[2])


def _with_plain_ids(
    components: Sequence[Component], start: str, id_of: Callable[[str], str]
) -> list[Component]:
    texts = (text for text in map(str, components) if start in text or "_:" in text)
    found = {term for text in texts for term in TERM.findall(text)}
    terms = sorted(term for term in found if term.startswith(start))
    taken = {term[2:] for term in found.difference(terms) if term.startswith("_:")}
    ids = [id_of(term) for term in terms]
    if len(set(ids) - taken) < len(ids) or not all(re.fullmatch(r"[A-Za-z]\w*", i, re.ASCII) for i in ids):
        numbered = (f"anonymous{number}" for number in itertools.count(1))
        ids = list(itertools.islice((one for one in numbered if one not in taken), len(ids)))
    names = {term: f"_:{one}" for term, one in zip(terms, ids, strict=True)}
    return renamed(components, start, names.__getitem__)


def renamed(components: Iterable[Component], start: str, rename: Callable[[str], str]) -> list[Component]:
    """Rename the terms that begin with `start`."""
    kept, texts = [], []
    for component in components:
        text = str(component)
        if start in text and any(term.startswith(start) for term in TERM.findall(text)):
            texts.append(
                TERM.sub(lambda term: rename(term[0]) if term[0].startswith(start) else term[0], text)
            )
        else:
            kept.append(component)
    # The grammar wants the ontology's own annotations first.
    texts.sort(key=lambda text: not text.startswith("Annotation("))
    rebuilt = horned().open_ontology_from_string(f"Ontology({' '.join(texts)})", "ofn")
    return kept + [component for component in rebuilt.get_components() if str(component)]
