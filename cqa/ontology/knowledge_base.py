"""A knowledge base: a fixed EL TBox, and a quantified ABox that can be repaired."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from cqa.model import errors
from cqa.model.errors import DataError, IntegrityError, ProgrammingError
from cqa.ontology.interview import Interview
from cqa.ontology.owl import reading, writing
from cqa.ontology.owl.document import Document
from cqa.ontology.parsing import parse_assertion, parse_statement
from cqa.ontology.reasoning.concepts import Assertion, Inclusion, assertion_key, is_anonymous, objects_of
from cqa.ontology.reasoning.materialising import materialise, unfold
from cqa.ontology.reasoning.models import Saturation
from cqa.ontology.reasoning.tbox import TBox
from cqa.ontology.repairing.induced import induced_repair
from cqa.ontology.repairing.optimal import optimal_seeds
from cqa.ontology.repairing.repair_types import DEFAULT_LIMIT
from cqa.ontology.repairing.request import Clash, Request, Seed, find_clash
from cqa.ontology.repairing.strategy import Strategy
from cqa.ontology.saving import save_text
from cqa.ontology.summary import Summary, summarise
from cqa.ontology.tables.layout import SUFFIX, Layout, adapter_of
from cqa.ontology.tables.reading import Tables, read_tables
from cqa.ontology.tables.writing import write_tables
from cqa.ontology.transcript import Transcript
from cqa.ontology.vocabulary import Vocabulary
from cqa.ontology.wording import write_assertion, write_inclusion


class InfeasibleRequest(IntegrityError):
    """What is to be kept, with the TBox, entails something that is to be rejected."""


def load(path: str | Path) -> KnowledgeBase:
    """Read an OWL file: functional syntax, OWL/XML, RDF/XML, Turtle or Manchester, told by its contents."""
    return _from_text(reading.read_ontology_text(Path(path)), str(path))


def loads(text: str, *, source: str = "the ontology") -> KnowledgeBase:
    """Read OWL text. `source` names it in errors."""
    return _from_text(text, source)


def _from_text(text: str, source: str) -> KnowledgeBase:
    try:
        document = Document(*reading.parse(text, source))
        kb = KnowledgeBase(document, TBox(document.inclusions), document.assertions, document.vocabulary)
    except RecursionError:
        raise DataError(f"{source} has an expression that contains itself or is nested too deeply") from None
    if kb.caveat:
        warnings.warn(kb.caveat, errors.Warning, stacklevel=3)
    return kb


class KnowledgeBase:
    """An ontology, as returned by `load`. It never changes: a repair is another knowledge base."""

    def __init__(
        self,
        document: Document,
        tbox: TBox,
        abox: Iterable[Assertion],
        names: Vocabulary,
        layout: Layout | None = None,
    ) -> None:
        self._layout = layout
        self._document = document
        self._tbox = tbox
        self._abox = sorted(set(abox), key=assertion_key)
        self._names = names.including(self._abox)

    def __repr__(self) -> str:
        return f"<KnowledgeBase: {len(self._tbox.inclusions)} inclusions, {len(self._abox)} assertions>"

    @property
    def assertions(self) -> list[str]:
        """The stated EL assertions. Names that start with `_:` are anonymous objects."""
        return list(self._write_all(self._abox))

    @property
    def inclusions(self) -> list[str]:
        """The TBox."""
        return sorted(write_inclusion(inclusion, self._names) for inclusion in self._tbox.inclusions)

    @property
    def outside_el(self) -> Mapping[str, int]:
        """How many axioms of each kind are outside EL. Reasoning ignores them, and saving keeps them."""
        return dict(sorted(self._document.outside_el.items()))

    @property
    def caveat(self) -> str | None:
        """The warning about axioms outside EL, if there are any."""
        if not (counts := self.outside_el):
            return None
        kinds = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        return (
            f"{sum(counts.values())} axiom(s) outside EL ({kinds}) are passed through unchanged and not "
            "reasoned with: they may have further consequences, and may restore a removed one"
        )

    def entails(self, statement: str) -> bool:
        """Decide `bob: Patient`, `(ann, bob): treats` or `Flu SubClassOf Disease`."""
        parsed = parse_statement(statement, self._names)
        if isinstance(parsed, Inclusion):
            return self._tbox.implies(*parsed)
        return self._saturation.entails(parsed)

    def saturated(self) -> KnowledgeBase:
        """Return the IQ-saturation, whose ABox answers every instance query without the TBox."""
        individuals = [iri for kind, iri in self._names.entities if kind == "individual"]
        return self._with_abox(materialise(self._saturation, individuals, self._document.anonymous))

    def with_tables(self, connection: object, tables: Tables = None) -> KnowledgeBase:
        """Add the rows of a cqa connection's one- and two-column tables to the ABox.

        `tables` lists the tables to read, or maps each to its class or property. The default is all.
        """
        if self._layout is not None:
            raise ProgrammingError("this knowledge base has tables already", hint="read them all at once")
        rows, layout = read_tables(adapter_of(connection), tables, self._names, self._variables())
        empty_too = replace(self._names, entities=self._names.entities.union(layout.shapes))
        return KnowledgeBase(self._document, self._tbox, [*self._abox, *rows], empty_too, layout)

    def interview(
        self,
        reject: str | Iterable[str],
        keep: str | Iterable[str] = (),
        *,
        copies: bool = False,
        limit: int = DEFAULT_LIMIT,
    ) -> Interview:
        """Start to repair. An assertion in `keep` that is not entailed yet is added.

        With `copies`, the interview also asks which weakened successors exist. `limit` bounds the number of
        copies of objects that a repair may have.
        """
        request, start = self._prepare(reject, keep, limit)
        strategy = Strategy(start._saturation, request, copies=copies, limit=limit)

        def build(seed: Seed) -> tuple[KnowledgeBase, Summary]:
            repair = start._repair(seed, limit)
            decided = strategy.verdicts
            return repair, summarise(start._saturation, seed, decided, self._abox, repair._abox, start._names)

        opening = Transcript(self._write_all(request.unwanted), self._write_all(request.wanted), copies, ())
        return Interview(strategy, start._names, opening, build)

    def resume(self, saved: str | Path | Transcript, *, limit: int = DEFAULT_LIMIT) -> Interview:
        """Run a saved interview again, up to its last answer."""
        transcript = saved if isinstance(saved, Transcript) else Transcript.load(saved)
        talk = self.interview(transcript.reject, transcript.keep, copies=transcript.copies, limit=limit)
        for number, (question, accepted) in enumerate(transcript.answers, 1):
            try:
                talk.answer(question, accepted)
            except ProgrammingError as error:
                raise DataError(
                    f"saved answer {number} does not fit this ontology: {error.message}",
                    hint="remove that answer from the file, or start the interview again",
                ) from error
        return talk

    def optimal_repairs(
        self, reject: str | Iterable[str], keep: str | Iterable[str] = (), *, limit: int = DEFAULT_LIMIT
    ) -> Iterator[KnowledgeBase]:
        """Yield each optimal repair once. `limit` also bounds the number of answers that are tried."""
        request, start = self._prepare(reject, keep, limit)
        return (start._repair(seed, limit) for seed in optimal_seeds(start._saturation, request, limit))

    def dumps(self, syntax: str = "ofn") -> str:
        """Write the ontology as "ofn", "owx", "rdf", "ttl" or "omn"."""
        components = list(self._document.with_abox(self._abox, self._names, self._tbox))
        return writing.write(components, self._names.prefixes, syntax)

    def save(self, path: str | Path) -> None:
        """Write the ontology in the syntax of the file's extension, or refuse if that would lose anything."""
        save_text(Path(path), self.dumps(writing.syntax_of(Path(path))))

    def save_tables(self, connection: object, *, suffix: str = SUFFIX) -> list[str]:
        """Write the ABox to new tables, one for each class and property, commit, and return their names."""
        assertions = unfold(self._abox, self._variables())
        return write_tables(adapter_of(connection), assertions, self._layout or Layout(), self._names, suffix)

    @cached_property
    def _saturation(self) -> Saturation:
        return Saturation(self._tbox, self._abox)

    def _variables(self) -> set[str]:
        stated = (name for assertion in self._abox for name in objects_of(assertion))
        return self._document.anonymous.union(filter(is_anonymous, stated))

    def _with_abox(self, abox: Iterable[Assertion]) -> KnowledgeBase:
        return KnowledgeBase(self._document, self._tbox, abox, self._names, self._layout)

    def _repair(self, seed: Seed, limit: int) -> KnowledgeBase:
        return self._with_abox(induced_repair(self._saturation, seed, limit, self._document.anonymous))

    def _prepare(
        self, reject: str | Iterable[str], keep: str | Iterable[str], limit: int
    ) -> tuple[Request, KnowledgeBase]:
        """Read a request, and return it with the knowledge base that holds all that it wants."""
        if not isinstance(limit, int) or limit < 1:
            raise ProgrammingError(f"the limit must be a whole number from 1 up, not {limit!r}")
        request = Request(wanted=self._parse_all(keep), unwanted=self._parse_all(reject))
        if clash := find_clash(self._tbox, request):
            raise _infeasible(clash, self._names)
        new = [assertion for assertion in request.wanted if not self._saturation.entails(assertion)]
        return request, self._with_abox([*self._abox, *new]) if new else self

    def _write_all(self, assertions: Iterable[Assertion]) -> tuple[str, ...]:
        return tuple(write_assertion(assertion, self._names) for assertion in assertions)

    def _parse_all(self, texts: str | Iterable[str]) -> tuple[Assertion, ...]:
        listed = texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
        return tuple(dict.fromkeys(parse_assertion(text, self._names) for text in listed))


def _infeasible(clash: Clash, names: Vocabulary) -> InfeasibleRequest:
    lines = [f"\n  keep:     {write_assertion(assertion, names)}" for assertion in clash.wanted]
    lines += sorted(f"\n  ontology: {write_inclusion(inclusion, names)}" for inclusion in clash.inclusions)
    reason = f"follows from{''.join(lines)}" if lines else "is true of everything"
    return InfeasibleRequest(
        f'no repair can reject "{write_assertion(clash.unwanted, names)}", which {reason}',
        hint="keep less, or reject less"
        if clash.wanted
        else "a repair changes only assertions, not the TBox",
    )
