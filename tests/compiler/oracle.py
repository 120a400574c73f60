"""A second reading of a reform spec, sharing no code with the product: enumerate every case and solve each as an LP.

It knows person-level schedules, benefits and deductions. Incomes and thresholds are whole numbers, so the change in tax
over one unit of income is the exact marginal rate.
"""

import math
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.optimize import linprog

CLEARLY = 1e-4


def ends(value):
    return (value["min"], value["max"]) if isinstance(value, dict) else (value, value)


class Oracle:
    """A form is an array over the variables, with the constant last. A row is a form that is at most 0."""

    def __init__(self, people, current, reform, among=None):
        self.people, self.reform, self.among = pd.DataFrame(people), reform, among
        self.homes = self.people.groupby("hh").first()
        self.member = 1.0 * (self.homes.index.to_numpy()[:, None] == self.people.hh.to_numpy())
        self.income, self.weight = self.people.gross.to_numpy(float), self.homes.w.to_numpy()
        self.today = self.member @ (self.income - self.people.tax.to_numpy())
        self.rules = {name: current[name] for name in reform.get("keep", [])} | reform.get("rules", {})
        self.rules |= {name: current[name] | how for name, how in reform.get("reuse", {}).items()}
        self.size = 32 + 4 * len(self.homes) * 4
        self.bounds, self.one = [], np.eye(self.size)[-1]
        self.values = {name: self._values(rule) for name, rule in self.rules.items() if "rates_from" not in rule}
        self.parameters = len(self.bounds)
        self.cases = list(self._cases())

    def _variable(self, low=None, high=None):
        self.bounds.append((low, high))
        return np.eye(self.size)[len(self.bounds) - 1]

    def _values(self, rule):
        """Each rate or amount as a form, and the rows that keep it in its range."""
        if rule["kind"] == "brackets":
            stated = [b["rate"] for b in rule.get("brackets", [])] or [rule["rate"]] * len(rule["thresholds"])
            stated[-1] = 0 if rule.get("ends_at_zero") else stated[-1]
        else:
            stated = [rule["amount"]]
        if any(isinstance(value, dict) for value in stated):
            free = [(self._variable(), *ends(value)) for value in stated]
            forms = [form for form, _, _ in free]
        else:
            free = [(self._variable(), *ends(rule.get("scale", 1)))]
            forms = [free[0][0] * value for value in stated]
        return forms, [row for form, low, high in free for row in (form - high * self.one, low * self.one - form)]

    def _owner(self, name):
        return self.rules[name].get("rates_from", name)

    def _amount(self, name, income):
        rule = self.rules[name]
        forms = np.array(self.values[self._owner(name)][0])
        who = self.people[rule["applies_to"].removeprefix("is_")].to_numpy() > 0 if "applies_to" in rule else 1.0
        if rule["kind"] == "brackets":
            return (self._slices(rule, income) * np.reshape(who, (-1, 1))) @ forms
        if rule["kind"] == "deduction":
            host = self.rules[rule["from"]]
            saved = self._slices(host, income - rule["amount"]) - self._slices(host, income)
            return np.outer(who * (saved @ [b["rate"] for b in host["brackets"]]) / rule["amount"], forms[0])
        share = np.ones(len(income)) * who * (self.people[rule["per"]].to_numpy() if "per" in rule else 1)
        if taper := rule.get("phase_out"):
            base = income if taper["input"] == "income" else self.member.T @ self.member @ income
            share = share * np.interp(base, [taper["start"], taper["end"]], [1, 0])
        return np.outer(-share, forms[0])

    @staticmethod
    def _slices(rule, income):
        edges = rule.get("thresholds") or [b["threshold"] for b in rule["brackets"]]
        return np.column_stack([np.clip(income - a, 0, b - a) for a, b in pairwise([*edges, math.inf])])

    def _parts(self, income):
        """Per person: the tax due, the non-refundable credits claimed, and everything else."""
        due, claimed, rest = np.zeros((3, len(income), self.size))
        for name, rule in self.rules.items():
            if rule.get("refundable") is False:
                claimed -= self._amount(name, income)
            elif rule["kind"] == "benefit":
                rest += self._amount(name, income)
            else:
                due += self._amount(name, income)
        return np.array([due, claimed, rest])

    def _activations(self, name):
        """Every way that a rule can be: its rows, and how many parts it then has."""
        rule, (forms, in_range) = self.rules[name], self.values[name]
        changes = [after - before for before, after in pairwise([0 * self.one, *forms])]
        if rule.get("optional"):
            yield [sign * form for form in forms for sign in (1, -1)], 0
        counted = "complexity" in str(self.reform.get("objectives")) + str(self.reform.get("guarantees"))
        counted |= "_one" in str(self.reform.get("guarantees")) or "max_brackets" in rule or "min_gap" in rule
        for used in product((0, 1) if counted and np.any(changes) else (1,), repeat=len(changes)):
            at = np.flatnonzero(used)
            if sum(used[1:]) >= rule.get("max_brackets", 99) or (np.diff(at) <= rule.get("min_gap", 0)).any():
                continue
            rows = in_range + [sign * c for c, u in zip(changes, used, strict=True) if not u for sign in (1, -1)]
            rows += [-change for change in changes[1:]] if rule.get("ascending") else []
            if self._least(0 * self.one, rows) is not None:
                yield rows, len(at)

    def _complexity(self, parts):
        total = 0
        for name, rule in self.rules.items():
            weight, count = rule.get("complexity", 1 + ("applies_to" in rule)), parts[self._owner(name)]
            total += weight["flat"] * (count > 0) if isinstance(weight, dict) else weight * count
        return total

    def _sides(self, rows, kinks, slopes):
        """Which kinks count towards tax, and which towards the marginal rate, wherever the rows allow it."""
        if not len(kinks):
            yield rows, []
            return
        height, moving = kinks[0], [slope for slope in slopes[0] if slope.any()]
        options = [([-height], 1), ([height], 0)]
        sloped = moving and "marginal_rate" in str(self.reform)
        if not self._can_rise(height, rows) and not (sloped and self._can_rise(moving[0], [*rows, -height])):
            options = [([], 0)]
        elif sloped:
            [slope], clear = moving, CLEARLY * self.one
            options = [([clear - height], 1), ([clear + height], 0)]
            options += [([height, -height, -slope], 1), ([height, -height, slope], 0)]
        for more, side in options:
            if self._least(0 * self.one, rows + more) is not None:
                yield from ((r, [side, *s]) for r, s in self._sides(rows + more, kinks[1:], slopes[1:]))

    def _can_rise(self, form, rows):
        return (self._least(-form, rows) or 0) < 0

    def _cases(self):
        parts = self._parts(self.income)
        rises = np.array([self._parts(self.income + step) - parts for step in np.eye(len(self.income))])
        rises[np.abs(rises) < 1e-11] = 0
        claims = np.flatnonzero(parts[1].any(axis=1) | rises[:, 1].any(axis=(0, 2)))

        def kinks(p):
            return np.concatenate([(p[1] - p[0])[claims], -p[0][claims]])

        def tax(p, sides):
            taxes = p[0] - p[1] + p[2]
            unused = kinks(p) * np.reshape(sides, (-1, 1))
            taxes[claims] += unused[: len(claims)] - unused[len(claims) :]
            return taxes

        slopes = np.array([kinks(rise) for rise in rises]).transpose(1, 0, 2)
        for choice in product(*(list(self._activations(name)) for name in self.values)):
            counts = {name: count for name, (_, count) in zip(self.values, choice, strict=True)}
            if not self._counts_fit(counts):
                continue
            for rows, sides in self._sides([row for part, _ in choice for row in part], kinks(parts), slopes):
                marginal = np.array([tax(rise, sides).sum(axis=0) for rise in rises])
                yield self._case(list(rows), self.member @ tax(parts, sides), marginal, self._complexity(counts))

    def _counts_fit(self, counts):
        for g in self.reform.get("guarantees", {}).values():
            in_force = sum(counts[self._owner(name)] > 0 for name in g.get("rules", []))
            broken = {"at_most_one": in_force > 1, "at_least_one": in_force < 1}
            if broken.get(g["kind"]) or (g["kind"] == "complexity" and self._complexity(counts) > g["max"] + 1e-9):
                return False
        return True

    def _case(self, rows, tax, marginal, complexity):
        """Its rows, and the form of each objective."""
        del self.bounds[self.parameters :]
        net = np.outer(self.member @ self.income, self.one) - tax
        change = net - np.outer(self.today, self.one)
        for guarantee in self.reform.get("guarantees", {}).values():
            if guarantee["kind"] not in ("complexity", "at_most_one", "at_least_one"):
                rows += self._guarantee(guarantee, net, marginal, rows)
        goals = []
        for objective in self.reform.get("objectives", []):
            weights = objective["minimize"]
            goals.append(0 * self.one)
            for measure, weight in (weights if isinstance(weights, dict) else {weights: 1}).items():
                if measure == "poverty_gap":
                    form = self._poverty(objective, net, self.weight, rows)
                elif measure == "income_change":
                    form = self.weight @ [self._above([c, -c], rows) for c in change]
                elif measure == "max_loss":
                    rows += list(-change[self.today <= 0])
                    form = self._above(-change[self.today > 0] / self.today[self.today > 0, None], rows)
                elif measure == "max_marginal_rate":
                    form = self._above(marginal, rows)
                else:
                    form = complexity * self.one if measure == "complexity" else self.weight @ change
                goals[-1] = goals[-1] + weight * form
        return rows, goals

    def _above(self, forms, rows):
        top = self._variable()
        rows += [form - top for form in forms]
        return top

    def _poverty(self, options, net, weight, rows):
        level = self._variable(0, None if "worst" in options else 0)
        beyond = [self._above([options["line"] * self.one - income - level, 0 * level], rows) for income in net]
        return options.get("worst", 0) * level + weight @ beyond

    def _guarantee(self, g, net, marginal, rows):
        table, level = (self.people, "person") if g["kind"] == "marginal_rate" else (self.homes, "household")
        covered = table.eval(g["where"]).to_numpy() if "where" in g else np.ones(len(table), bool)
        if g["kind"] == "poverty_gap":
            return [self._poverty(g, net, self.weight * covered, rows) - g["max"] * self.one]
        if g["kind"] == "revenue":
            weight, income = self.weight * covered, self.member @ self.income
            values = np.array([weight @ (np.outer(income, self.one) - net)])
            before = np.array([weight @ (income - self.today)])
            base, covered = abs(before), [True]
        else:
            values, before, base = marginal if level == "person" else net, self.today, np.maximum(self.today, 0)
            if self.among is not None:
                covered = covered & table.index.isin(self.among[level])
        found = []
        for key in g.keys() & {"min", "max", "min_change", "max_change", "min_change_amount", "max_change_amount"}:
            limit = g[key] * np.ones(len(values))
            limit = limit if "change" not in key else before + limit * (1 if "amount" in key else base)
            found += list(((values - np.outer(limit, self.one)) * (1 if "max" in key else -1))[covered])
        return found

    def _least(self, goal, rows):
        count, matrix = len(self.bounds), np.array(rows)
        scale = np.abs(goal[:count]).max() or 1.0
        answer = linprog(goal[:count] / scale, matrix[:, :count], -matrix[:, -1], bounds=self.bounds)
        assert answer.status in (0, 2), answer.message
        return answer.fun * scale + goal[-1] if answer.status == 0 else None

    def is_feasible(self):
        return any(self._least(0 * self.one, rows) is not None for rows, _ in self.cases)

    def optima(self):
        """Each objective's best value in turn; None if no reform exists."""
        cases, found = self.cases, []
        for stage, objective in enumerate(self.reform["objectives"]):
            values = [(self._least(goals[stage], rows), rows, goals) for rows, goals in cases]
            values = [entry for entry in values if entry[0] is not None]
            if not values:
                return None
            found.append(min(value for value, _, _ in values))
            revenue = abs(self.weight @ (self.member @ self.income - self.today))
            slack = objective.get("slack", 0) * (revenue if objective["minimize"] == "revenue_loss" else 1)
            limit = found[-1] + slack + objective.get("slack_amount", 0) + 1e-9 * max(abs(found[-1]), 0.1)
            cases = [([*rows, goals[stage] - limit * self.one], goals) for v, rows, goals in values if v <= limit]
        return found
