"""Small random knowledge bases, and queries over them."""

from dataclasses import replace

from tests.rules.oracle import ARITY, DERIVED, STORED, KnowledgeBase, Statement

UNARY = [name for name, arity in ARITY.items() if arity == 1]
BINARY = [name for name, arity in ARITY.items() if arity == 2]

# {u} and {v} are tables of one column, {x} and {y} of two.
QUERIES = [
    "SELECT c1 FROM {u}",
    "SELECT c1, c2 FROM {x}",
    "SELECT c1 FROM {x}",
    "SELECT l.c1 FROM {x} l JOIN {u} m ON l.c2 = m.c1",
    "SELECT l.c1, m.c2 FROM {x} l, {y} m WHERE l.c2 = m.c1",
    "SELECT 1 FROM {u} l, {v} m WHERE l.c1 = m.c1",
    "SELECT c1 FROM {u} UNION SELECT c2 FROM {x}",
    "SELECT 1 FROM (SELECT c2 FROM {x} EXCEPT SELECT c1 FROM {u}) t",
    "SELECT c1 FROM {u} EXCEPT SELECT c1 FROM {v}",
    "SELECT c1 FROM {x} l WHERE NOT EXISTS (SELECT 1 FROM {u} m WHERE m.c1 = l.c2)",
    "SELECT c1 FROM {x} WHERE c2 NOT IN (SELECT c1 FROM {u})",
    "SELECT c1 FROM {x} WHERE c2 IN (SELECT c2 FROM {y}) OR NOT (c2 = 1)",
    "SELECT l.c1, m.c1 FROM {x} l LEFT JOIN {y} m ON l.c2 = m.c2",
    "SELECT l.c1 FROM {u} l LEFT JOIN {x} m ON l.c1 = m.c1 WHERE m.c2 IS NULL",
    "SELECT c1, count(*) OVER () FROM {x}",
    "SELECT n FROM (SELECT c2, count(*) AS n FROM {x} GROUP BY c2) t",
]
RANGE_QUERIES = [
    "SELECT count(*) FROM {x}",
    "SELECT c1, count(c2) FROM {x} GROUP BY c1",
    "SELECT count(DISTINCT c2) FROM {x}",
]


def random_query(random, templates):
    def pick(names):
        return random.choice([name for name in names if name in DERIVED or random.random() < 0.4])

    return random.choice(templates).format(u=pick(UNARY), v=pick(UNARY), x=pick(BINARY), y=pick(BINARY))


def random_base(random, *, any_negation, inventing, foreign_keys):
    """Without `any_negation`, only z is derived through `not`, and nothing depends on z."""
    maker = _Maker(random, any_negation)
    rules = [maker.rule(inventing) for _ in range(random.randint(3, 4 if any_negation else 6))]
    if any_negation and random.random() < 0.4:
        rules += maker.choice()
    elif not any_negation:
        rules.append(maker.negating_rule())
    constraints = [maker.constraint(foreign_keys, inventing) for _ in range(random.randint(1, 3))]
    statements = [
        Statement(f"s{n}", *pair, random.randint(0, 2), random.randint(1, 4), random.random() < 0.15)
        for n, pair in enumerate(rules + constraints)
    ]
    # Each derived relation has numbers in its columns, whether or not a rule fills it.
    for name, arity in DERIVED.items():
        text = f"RULE empty(X) -> {name}({', '.join('X' * arity)})"
        statements.append(replace(Statement(f"has_{name}", text, ""), trusted=True))
    tables = random.choices(list(STORED), k=8)
    facts = {(table, tuple(random.choice((0, 0, 1, 1, 2)) for _ in range(STORED[table]))) for table in tables}
    return KnowledgeBase(tuple(sorted(facts)), tuple(statements))


def _spell(atoms):
    return [f"{name}({', '.join(terms)})" for name, terms in atoms]


class _Maker:
    """No rule leads to a lower level, and one that invents leads to a higher one, so every chase ends."""

    def __init__(self, random, any_negation):
        self._random = random
        self._any_negation = any_negation
        self._levels = {name: random.randint(0, 1) + (name in DERIVED) for name in ARITY if name != "z"}
        self._filled = list(STORED)
        self._functions = 0

    def _atom(self, names, terms):
        name = self._random.choice(names)
        return name, [self._random.choice(terms) for _ in range(ARITY[name])]

    def _body(self, sizes=(1, 1, 2)):
        atoms = [self._atom(self._filled, "XXYYZ0") for _ in range(self._random.choice(sizes))]
        bound = sorted({term for _, terms in atoms for term in terms})
        negates = self._any_negation and self._random.random() < 0.35
        negated = [self._atom([*self._filled, "a", "b", "c"], bound)] * negates
        return atoms, bound, [*_spell(atoms), *(f"not {atom}" for atom in _spell(negated))]

    def rule(self, inventing):
        atoms, bound, body = self._body()
        level = max(self._levels[name] for name, _ in atoms)
        higher = [name for name, own in self._levels.items() if own > level]
        invents = inventing and higher and self._random.random() < 0.45
        names = higher if invents else [name for name, own in self._levels.items() if own >= level]
        heads = [
            self._atom(names, bound + ["N"] * 2 * bool(invents))
            for _ in range(self._random.choice((1, 1, 2)))
        ]
        self._filled += [name for name, _ in heads] * 2
        self._functions += 1
        frontier = sorted({term for _, terms in heads for term in terms} & set("XYZ"))
        skolem = f"f{self._functions}({','.join(['0', *frontier])})"
        program = " ".join(f"{head.replace('N', skolem)} :- {', '.join(body)}, ON." for head in _spell(heads))
        return f"RULE {', '.join(body)} -> {', '.join(_spell(heads))}", program

    def choice(self):
        source = self._random.choice("pq")
        self._levels |= dict.fromkeys("ab", max(self._levels[name] for name in (source, "a", "b")))
        self._filled += ["a", "b"] * 2
        bodies = {"a(X)": f"{source}(X), not b(X)", "b(X)": f"{source}(X), not a(X)"}
        return [(f"RULE {body} -> {head}", f"{head} :- {body}, ON.") for head, body in bodies.items()]

    def negating_rule(self):
        _, bound, body = self._body()
        body = ", ".join([*body, f"not {_spell([self._atom(self._filled, bound)])[0]}"])
        head = f"z({bound[-1]})"
        return f"RULE {body} -> {head}", f"{head} :- {body}, ON."

    def constraint(self, foreign_keys, inventing):
        random, kind = self._random, self._random.random()
        binary, unary = ([name for name in self._filled if ARITY[name] == n] for n in (2, 1))
        table = random.choice(binary)
        if foreign_keys and kind < 0.35:
            parent = random.choice(unary + binary)
            row = f"{parent}(Y{', _' * (parent in binary)})"
            return f"FK {table} (c2) REFERENCES {parent} (c1)", f":- {table}(_, Y), not {row}, ON."
        if kind > 0.7 and not inventing:
            spellings = ["KEY {0} (c1)", "FD {0} (c1 -> c2)", "RULE {0}(X, Y), {0}(X, Z) -> Y = Z"]
            return random.choice(spellings).format(table), f":- {table}(X, Y), {table}(X, Z), Y != Z, ON."
        body = ", ".join(self._body((1, 2, 2, 2, 3))[2])
        return f"DENY {body}", f":- {body}, ON."
