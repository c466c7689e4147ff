"""OWL files: nothing is lost on reading or writing, or the file is refused."""

import pyhornedowl
import pytest

from cqa import ontology
from cqa.model import errors
from tests.ontology.building import BASE, CLINIC, FLU, document, finish, kb_of

pytestmark = pytest.mark.filterwarnings("ignore::cqa.model.errors.Warning")

SYNTAXES = ["ofn", "owx", "rdf", "ttl", "omn"]
ANONYMOUS = """ObjectPropertyAssertion(:r :a _:x) ObjectPropertyAssertion(:r _:x _:y)
ObjectPropertyAssertion(:r _:y :a) ClassAssertion(:A _:x) AnnotationAssertion(rdfs:comment _:y "not _:x")"""
OUTSIDE_EL = """Declaration(DataProperty(:age)) DataPropertyAssertion(:age :bob "41"^^xsd:integer)
DisjointClasses(:Flu :Patient :Ill) SubClassOf(:Patient ObjectAllValuesFrom(:hasDisease :Disease))
SubClassOf(ObjectIntersectionOf(:Flu :Ill) owl:Nothing) TransitiveObjectProperty(:hasDisease)"""
TURTLE = f"""@prefix : <{BASE}> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
RDF_XML = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE rdf:RDF [<!ENTITY t "{BASE}">]>
<rdf:RDF xmlns="{BASE}" xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<A rdf:about="&t;zoë"><r><B><r rdf:resource="&t;zoë"/></B></r></A></rdf:RDF>"""


def axioms_in(text):
    return {str(axiom) for axiom in pyhornedowl.open_ontology_from_string(text, "ofn").get_components()}


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_a_saved_file_keeps_axioms_annotations_and_prefixes(tmp_path, syntax):
    path = tmp_path / f"clinic.{syntax}"
    ontology.load(CLINIC / "clinic.ofn").save(path)
    again = ontology.load(path).dumps()
    assert axioms_in(again) == axioms_in((CLINIC / "clinic.ofn").read_text())
    assert "Prefix(:=<http://example.org/clinic#>)" in again


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_anonymous_individuals_survive(syntax):
    kb = kb_of(ANONYMOUS)
    assert axioms_in(ontology.loads(kb.dumps(syntax)).dumps()) == axioms_in(kb.dumps())


@pytest.mark.parametrize("syntax", ["rdf", "ttl"])
def test_rdf_gets_names_that_other_readers_do_not_lose(syntax):
    with pytest.warns(errors.Warning, match="new names"):
        text = kb_of(ANONYMOUS).dumps(syntax)
    axioms = map(str, pyhornedowl.open_ontology_from_string(text, syntax).get_components())
    assert sum(axiom.startswith(("ClassAssertion", "ObjectPropertyAssertion")) for axiom in axioms) == 4


@pytest.mark.parametrize(
    ("turtle", "statement"),
    [
        (":a :r [a :A; :r [a :B]] .", "a: r some (A and r some B)"),
        (':a :r [a :A; owl:versionInfo "1"] .', "a: r some A"),
        (":a :r [] .", "a: r some Thing"),
        (":A rdfs:subClassOf [owl:onProperty :r; owl:someValuesFrom :B] .", "A SubClassOf r some B"),
        (":A owl:equivalentClass [owl:intersectionOf (:B :C)] .", "B and C SubClassOf A"),
        (":A a rdfs:Class; owl:intersectionOf (:B :C) .", "B and C SubClassOf A"),
        (":A owl:equivalentClass :B .", "B SubClassOf A"),
    ],
)
def test_turtle_as_people_write_it(turtle, statement):
    assert ontology.loads(TURTLE + turtle).entails(statement)


def test_all_disjoint_classes_is_not_dropped():
    kb = ontology.loads(TURTLE + "[a owl:AllDisjointClasses; owl:members (:A :B :C)] .")
    assert kb.outside_el == {"DisjointClasses": 3}


def test_rdf_xml_with_entities_blank_nodes_and_a_declared_encoding(tmp_path):
    (tmp_path / "t.owl").write_bytes(RDF_XML.encode("latin-1"))
    assert ontology.load(tmp_path / "t.owl").entails("zoë: r some (B and r some A)")


def test_owl_xml_ids_without_the_blank_prefix():
    text = kb_of(ANONYMOUS).dumps("owx").replace('nodeID="_:', 'nodeID="')
    assert ontology.loads(text).assertions == kb_of(ANONYMOUS).assertions


def test_owl_xml_relative_iris_follow_the_base():
    kb = ontology.loads(
        """<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="http://example.org/base/"
        ontologyIRI="http://example.org/t"><Prefix name="" IRI="http://example.org/other#"/>
        <ClassAssertion><Class IRI="#A"/><NamedIndividual IRI="a"/></ClassAssertion>
        <AnnotationAssertion><AnnotationProperty IRI="http://www.w3.org/2000/01/rdf-schema#label"/>
        <IRI>a</IRI><Literal>Ann</Literal></AnnotationAssertion></Ontology>"""
    )
    assert kb.entails("<http://example.org/base/a>: <http://example.org/base/#A>")
    assert kb.assertions == ["Ann: A"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("syntax", SYNTAXES)
def test_files_as_windows_saves_them(tmp_path, syntax, encoding):
    kb = kb_of(FLU + 'AnnotationAssertion(rdfs:label :bob "Zoë")')
    (tmp_path / "t.txt").write_text(kb.dumps(syntax), encoding=encoding, newline="\r\n")
    assert ontology.load(tmp_path / "t.txt").assertions == ["Zoë: Patient and (hasDisease some Flu)"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("id,name\n1,bob", "not valid Turtle"),
        (document("ClassAssertion(:A :a"), "the ontology:7:"),
        (document("ClassAssertion(x:A :a)"), "undefined prefix"),
        (RDF_XML.removesuffix("</rdf:RDF>"), "not well-formed"),
        (f'<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><A xmlns="{BASE}"/>', "well-formed"),
        ("<html><body>Not found</body></html>", "not valid RDF/XML"),
        (TURTLE + ":A rdfs:subClassOf [owl:onProperty :r] .", "would be lost"),
        (
            TURTLE + ":A rdfs:subClassOf _:x . _:x owl:onProperty :r; owl:someValuesFrom _:x .",
            "contains itself",
        ),
    ],
)
def test_unreadable_text_is_refused(text, message):
    with pytest.raises(errors.DatabaseError, match=message):
        ontology.loads(text)


def test_a_save_that_would_lose_something_leaves_the_old_file(tmp_path):
    kb = kb_of('SubClassOf(Annotation(Annotation(rdfs:comment "inner") rdfs:comment "outer") :A :B)')
    path = tmp_path / "t.ttl"
    path.write_text("old")
    with pytest.raises(errors.NotSupportedError, match=r"save as \.ofn"):
        kb.save(path)
    assert path.read_text() == "old"
    assert '"inner"' in kb.dumps("ofn")


def test_bad_paths(tmp_path):
    with pytest.raises(errors.OperationalError, match="cannot read"):
        ontology.load(tmp_path / "missing.ofn")
    with pytest.raises(errors.OperationalError, match="cannot write"):
        kb_of(FLU).save(tmp_path / "missing" / "t.ofn")
    with pytest.raises(errors.ProgrammingError, match=r"end it in \.ofn"):
        kb_of(FLU).save(tmp_path / "t.docx")


def test_axioms_outside_el_are_counted_and_passed_through():
    with pytest.warns(errors.Warning, match="5 axiom.* may restore a removed one"):
        kb = kb_of(FLU + OUTSIDE_EL)
    assert kb.outside_el == {
        "DataPropertyAssertion": 1,
        "DisjointClasses": 1,
        "SubClassOf": 2,
        "TransitiveObjectProperty": 1,
    }
    repair = kb.interview("bob: Ill").repair()
    assert axioms_in(document(OUTSIDE_EL)) < axioms_in(repair.dumps())
    assert ontology.loads(repair.dumps("ttl")).outside_el == {**kb.outside_el, "DisjointClasses": 3}


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_an_import_is_reported_and_not_followed(tmp_path, syntax):
    (tmp_path / "other.owl").write_text(kb_of("ClassAssertion(:A :a)").dumps("rdf"))
    kb = ontology.loads(kb_of(f"Import(<{(tmp_path / 'other.owl').as_uri()}>)").dumps(syntax))
    assert (kb.outside_el, kb.assertions) == ({"Import": 1}, [])


def test_equivalences_domains_and_inverse_assertions_are_el():
    kb = kb_of(
        "EquivalentClasses(:A :B :C) ObjectPropertyDomain(:r :B) "
        "ObjectPropertyAssertion(ObjectInverseOf(:r) :b :a)"
    )
    assert kb.outside_el == {}
    assert ontology.loads(kb.dumps("ttl")).entails("a: A and C")


def test_what_is_left_of_an_assertion_keeps_its_annotation():
    talk = ontology.load(CLINIC / "clinic.ofn").interview("bob: hasDisease some Flu")
    text = finish(talk, lambda _: False).repair().dumps()
    assert 'ClassAssertion(Annotation(rdfs:comment "From the intake form.") :Patient :bob)' in text


def test_a_name_outlives_its_last_assertion():
    repair = kb_of("ClassAssertion(:A :a)").interview("a: A").repair()
    assert not ontology.loads(repair.dumps()).entails("a: A")


def test_undeclared_properties_in_rdf_get_the_kind_that_their_use_shows():
    kb = ontology.loads(
        f"""{TURTLE} @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
        :A a owl:Class; skos:prefLabel "High Risk"; skos:exactMatch :Other; rdfs:subClassOf [
            owl:onProperty :age; owl:someValuesFrom <http://www.w3.org/2001/XMLSchema#integer>] .
        :a a :A; :knows :b ."""
    )
    assert kb.entails("a: 'High Risk'") and kb.entails("a: knows some Thing")
    saved = kb.dumps()
    assert "AnnotationAssertion(skos:exactMatch :A :Other)" in saved
    assert "DataSomeValuesFrom(:age " in saved
    assert "NamedIndividual(:A)" not in saved


@pytest.mark.parametrize(("frame", "is_owls"), [("", True), ("Class: Thing", False)])
def test_a_bare_thing_in_manchester_syntax(frame, is_owls):
    kb = ontology.loads(
        f"Prefix: : <{BASE}>\nOntology: <{BASE}>\nObjectProperty: r\n{frame}\n"
        "Class: A EquivalentTo: r some Thing\nIndividual: a Facts: r b"
    )
    assert kb.entails("a: A") == is_owls


def test_a_stand_in_stays_apart_from_an_anonymous_individual_of_its_name():
    kb = kb_of("ObjectPropertyAssertion(:r :a _:x) ClassAssertion(:B <urn:cqa:anonymous:abc:x>)")
    assert not kb.entails("a: r some B")


def test_an_assertion_weakened_through_the_tbox_keeps_its_annotations():
    kb = kb_of(
        "SubClassOf(:Flu :Ill) "
        'ClassAssertion(Annotation(rdfs:comment "src") ObjectSomeValuesFrom(:has :Flu) :a)'
    )
    [repair] = kb.optimal_repairs("a: has some Flu")
    assert '"src") ObjectSomeValuesFrom(:has :Ill) :a)' in repair.dumps()


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_awkward_names_can_be_saved(syntax):
    kb = kb_of(
        f"ClassAssertion(:A <{BASE}Inc.>) ObjectPropertyAssertion(:r <{BASE}a..b> _:1) "
        'ClassAssertion(:A _:1) AnnotationAssertion(rdfs:comment :A "of :Inc. alone")'
    )
    again = ontology.loads(kb.dumps(syntax))
    assert again.entails(f"<{BASE}Inc.>: A") and again.entails(f"<{BASE}a..b>: r some A")
    assert '"of :Inc. alone"' in again.dumps()
