"""R0 as a formula. One is given only if it agrees with the number."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from brote.analysis.linearise import Sparse
from brote.analysis.reproduction import next_generation
from brote.analysis.symbolic import OPERATIONS, TooLong, limited_effort, symbol
from brote.analysis.threshold import Threshold
from brote.model import Model
from brote.model.parts import Move

MOST_OPERATIONS = 250  # in a formula that someone would still read
MOST_COEFFICIENTS = 4
NEGLIGIBLE = 1e-6  # of everyone: a handful who start as recovered do not belong in the formula


@dataclass(frozen=True)
class Algebra:
    number: Any  # R0
    equilibrium: Mapping[str, Any]  # the compartments that are not empty, where they have a formula
    coefficients: tuple[Any, ...]  # a1 ... an of the infected block's characteristic polynomial, if few


def derive(model: Model, at: Threshold) -> Algebra | None:
    """`at` holds one draw. A compartment's name in the formula stands for its size at the equilibrium."""
    for solved in (True, False) if np.isfinite(at.number[0]) else ():
        try:
            with limited_effort():
                found = _Derivation(model, at).algebra(solved and bool(at.settled[0]))
        except (TooLong, NotImplementedError, sympy.PolynomialError):
            continue
        if found:
            return found
    return None


class _Derivation:
    def __init__(self, model: Model, at: Threshold) -> None:
        self.model, self.target = model, float(at.number[0])
        self.numbers = {symbol(name): sympy.Float(values[0]) for name, values in at.values.items()}
        self.everyone = sum(at.values[name][0] for name in model.compartments)
        t = symbol("t")
        operations: dict[str, Callable[..., Any]] = {
            **OPERATIONS,
            "after": self._after,
            "during": lambda a, b: self._after(a) * (1 - self._after(b)),
            "ramp": lambda a, b: self._after(a) * (self._after(b) or (t - a) / (b - a)),
        }
        names = {name: symbol(name) for name in ("t", *model.compartments, *model.parameters, *model.curves)}
        states = [names[name] for name in model.compartments]
        changing = [t]
        for name in model.order:
            if name in model.formulas:
                names[name] = formula = model.formulas[name].evaluate(names, model.start, operations)
                if name in model.definitions and formula.has(*changing) and not formula.has(*states):
                    names[name] = symbol(name)  # a rate that changes with time keeps its name
                    changing.append(names[name])
        self.flows = {name: names[name] for name in model.flows}

    def value(self, formula: Any) -> float:
        found = sympy.sympify(formula, strict=True).xreplace(self.numbers).evalf()
        return float(found) if found.is_real else np.nan

    def _after(self, when: Any) -> Any:
        return sympy.Integer(int(self.value(symbol("t")) >= self.value(when)))

    def algebra(self, solved: bool) -> Algebra | None:
        model = self.model
        filled = [
            name for name in model.compartments if self.value(symbol(name)) > NEGLIGIBLE * self.everyone
        ]
        equilibrium = self._equilibrium(filled) if solved else {name: symbol(name) for name in filled}
        new, transitions = self._matrices(
            {symbol(n): equilibrium.get(n, sympy.S.Zero) for n in model.compartments}
        )
        matrix = next_generation(model.infected, new, transitions, sympy.S.Zero)
        radii = list(self._radii([[self._tidy(entry) for entry in row] for row in matrix]))
        if any(found is None for found in radii):
            return None
        radii = list(dict.fromkeys(radii)) or [sympy.S.Zero]
        number = sympy.Max(*radii, evaluate=False) if len(radii) > 1 else radii[0]
        agrees = np.isclose(self.value(number), self.target, rtol=10 * NEGLIGIBLE, atol=1e-12)
        if not agrees or sympy.count_ops(number) > MOST_OPERATIONS:
            return None
        known = {
            name: self._tidy(size) for name, size in equilibrium.items() if size not in (0, symbol(name))
        }
        return Algebra(number, known, self._coefficients(new, transitions))

    def _equilibrium(self, filled: list[str]) -> dict[str, Any]:
        """It takes in whatever the filled compartments could flow to, even at a rate that is now 0."""
        model, names = self.model, list(filled)
        read = {name for reads in model.reads.values() for name in reads} - set(model.infected)
        among = {
            name: flow
            for name, flow in model.flows.items()
            if not {flow.source, flow.target} & {*model.infected}
        }
        while True:
            empty = {symbol(name): sympy.S.Zero for name in model.compartments if name not in names}
            rates = {name: self.flows[name].xreplace(empty) for name in among}
            fed = [
                str(flow.target) for name, flow in among.items() if rates[name] != 0 and flow.target in read
            ]
            if set(fed) <= set(names):
                break
            names = list(dict.fromkeys(names + fed))
        balances = [
            sum(rates[key] * ((flow.target == name) - (flow.source == name)) for key, flow in among.items())
            for name in names
            if name in read
        ]
        unknowns = [symbol(name) for name in names]
        balances = [balance for balance in balances if balance != 0]
        totals = list(
            self._totals(names, [(f.source, f.target) for key, f in among.items() if rates[key] != 0])
        )
        for system in filter(None, [balances + totals, balances]):
            for found in sympy.solve(system, unknowns, dict=True, simplify=False, check=False):
                errors = [abs(self.value(size) - self.value(unknown)) for unknown, size in found.items()]
                if all(error <= 10 * NEGLIGIBLE * self.everyone for error in errors):
                    return {name: found.get(symbol(name), symbol(name)) for name in names}
        return {name: symbol(name) for name in filled}

    def _totals(self, names: list[str], moves: list[Move]) -> Iterator[Any]:
        """For each group of compartments that trade people, that they sum to a size named in the file."""
        model, links = self.model, np.array([[(a, b) in moves for b in names] for a in names])
        count, groups = connected_components(links, directed=False)
        for members in (np.array(names)[groups == group].tolist() for group in range(count)):
            named = [
                other for name in members if name in model.initial for other in model.initial[name].names
            ]
            total = sum(map(symbol, members))
            for size in (symbol(name) for name in [*named, "population"] if name in model.parameters):
                if abs(self.value(total - size)) <= 10 * NEGLIGIBLE * self.value(total):
                    yield total - size
                    break

    def _matrices(self, state: Mapping[Any, Any]) -> tuple[Sparse, Sparse]:
        model = self.model
        new: Sparse = {}
        transitions: Sparse = {}
        for name, flow in model.flows.items():
            for column in model.infected:
                slope = self.flows[name].diff(symbol(column)).xreplace(state)
                if slope == 0 or slope.has(sympy.nan):  # 0 / 0, in a group that is empty
                    continue
                entries = [(transitions, flow.source, slope), (transitions, flow.target, -slope)]
                for matrix, row, entry in [(new, flow.target, slope)] if model.infects(flow) else entries:
                    if row in model.infected:
                        matrix[row, column] = matrix.get((row, column), 0) + entry
        return new, {place: sympy.factor(entry) for place, entry in transitions.items()}

    def _radii(self, matrix: list[list[Any]]) -> Iterator[Any]:
        """For each group of types that infect one another, its radius; None where that has no closed form."""
        if not matrix:
            return
        links = np.array([[entry != 0 for entry in row] for row in matrix])
        count, groups = connected_components(links, connection="strong")
        for members in (np.flatnonzero(groups == group) for group in range(count)):
            block = sympy.Matrix([[matrix[i][j] for j in members] for i in members])
            if block.is_zero_matrix:
                continue
            arbitrary = {
                one: 0.3 + 0.1 * (k * np.pi % 1) for k, one in enumerate(sympy.ordered(block.free_symbols))
            }
            if np.linalg.matrix_rank(np.array(block.xreplace(arbitrary), dtype=complex), rtol=1e-10) == 1:
                yield block.trace()
            elif links[np.ix_(members, members)].sum() == len(members):  # a cycle, as from host to vector
                yield _root(self._tidy(sympy.Mul(*filter(None, block))), len(members))
            elif len(members) == 2:
                a, b, c, d = block
                yield (a + d + _root((a - d) ** 2 + 4 * b * c, 2)) / 2
            else:
                yield None

    def _tidy(self, formula: Any) -> Any:
        """Each term in factors that are positive, so that a share reads 1 - p and not -(p - 1)."""
        terms = []
        for term in sympy.Add.make_args(sympy.sympify(formula, strict=True)):
            factors = []
            for factor in sympy.Mul.make_args(sympy.factor(term)):
                base, power = factor.as_base_exp()
                sign = -1 if base.is_Add and power.is_Integer and self.value(base) < 0 else 1
                factors += [sign**power, _with_shares(sign * base) ** power]
            terms.append(sympy.Mul.make_args(sympy.Mul(*factors)))
        shared = [factor for factor in terms[0] if all(factor in term for term in terms)]
        shared = shared if len(shared) > 2 else []  # one term for each route reads better, while it is short
        rests = (sympy.Mul(*(factor for factor in term if factor not in shared)) for term in terms)
        return sympy.Mul(*shared, sympy.Add(*rests))

    def _coefficients(self, new: Sparse, transitions: Sparse) -> tuple[Any, ...]:
        names = self.model.infected
        if len(names) > MOST_COEFFICIENTS:
            return ()
        places = [(row, column) for row in names for column in names]
        entries = {place: self._tidy(new.get(place, 0)) - transitions.get(place, 0) for place in places}
        # The determinant is expanded over placeholders, which is quick whatever the entries are.
        holders = {place: sympy.Dummy() if entry != 0 else sympy.S.Zero for place, entry in entries.items()}
        polynomial = sympy.Matrix(len(names), len(names), list(holders.values())).charpoly()
        filling = {holders[place]: entry for place, entry in entries.items() if entry != 0}
        found = tuple(self._tidy(a.xreplace(filling)) for a in polynomial.all_coeffs()[1:])
        return found if sum(map(sympy.count_ops, found)) <= MOST_OPERATIONS else ()


def _root(formula: Any, degree: int) -> Any:
    return sympy.Pow(formula, sympy.Rational(1, degree), evaluate=False)


def _with_shares(total: Any) -> Any:
    """In a sum, x - x * p becomes x * (1 - p)."""
    terms = list(sympy.Add.make_args(total))
    for whole, part in permutations(sympy.ordered(terms), 2):
        if whole in terms and part in terms and not whole.is_number and (-part / whole).is_Symbol:
            terms = [term for term in terms if term not in (whole, part)] + [whole * (1 + part / whole)]
    return sympy.Add(*terms)
