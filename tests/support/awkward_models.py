"""Tiny random models with a big M, extreme costs and a constant, and their exact optima."""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple


class Drawn(NamedTuple):
    text: str  # its objective is called goal
    optimum: float | None  # None if it is infeasible
    sense: int
    is_all_integer: bool
    cheapest: float  # the least coefficient of the objective


def awkward_model(seed):
    draw = random.Random(seed)
    big = float(f"{draw.choice([1, 1, 2.5, draw.uniform(1, 10)]):.3g}e{draw.randint(3, 12)}")
    big = min(big, 1e12)
    level = draw.randint(-9, 10)
    is_mixed = draw.random() < 0.25
    costs = []

    def cost():
        power = draw.randint(-9, 10) if is_mixed else level
        costs.append(Fraction(draw.randint(10, 999), 10) * Fraction(10) ** power)
        return costs[-1]

    kind = draw.choice([_fixed_charge, _schedule, _either_or, _knapsack, _crew])
    declarations, terms, values = kind(draw, big, cost)
    sense = draw.choice([1, -1])
    constant = draw.choice([0, 0, -700, 13]) * Fraction(10) ** level
    body = " + ".join(f"{float(sense * a)!r} * {name}" for a, name in terms)
    goal = f"{'minimize' if sense > 0 else 'maximize'} goal: {float(constant)!r} + {body};"
    best = min(values, default=None)
    optimum = None if best is None else float(constant + sense * best)
    is_all_integer = kind in (_either_or, _knapsack)
    return Drawn(f"{declarations}\n{goal}", optimum, sense, is_all_integer, float(min(costs)))


def _amount(draw, most=9):
    return Fraction(draw.randint(5, 10 * most), 10)


def _fixed_charge(draw, big, cost):
    """Plants that must be opened before they make anything."""
    plants = range(draw.randint(2, 4))
    unit = draw.choice([1, 1, max(1, int(big) // 1000)])
    demand = unit * _amount(draw, 20)
    limits = [draw.choice([math.inf, unit * _amount(draw)]) for _ in plants]
    charges, prices = [cost() for _ in plants], [cost() for _ in plants]
    text = f"var open{{0..{plants[-1]}}} binary; var make{{0..{plants[-1]}}} >= 0;"
    text += f"s.t. Need: sum{{j in 0..{plants[-1]}}} make[j] {draw.choice(['=', '>='])} {float(demand)};"
    for j in plants:
        text += f"s.t. Link{j}: make[{j}] <= {big!r} * open[{j}];"
        text += f"s.t. Most{j}: make[{j}] <= {float(limits[j])};" if limits[j] < math.inf else ""
    values = []
    for opened in itertools.product((0, 1), repeat=len(plants)):
        left, total = demand, sum(itertools.compress(charges, opened))
        for j in sorted(itertools.compress(plants, opened), key=prices.__getitem__):
            total += prices[j] * min(left, limits[j])
            left -= min(left, limits[j])
        values += [] if left else [total]
    terms = [(charges[j], f"open[{j}]") for j in plants]
    return text, terms + [(prices[j], f"make[{j}]") for j in plants], values


def _schedule(draw, big, cost):
    """Jobs on one machine, each with a weight, and some with a deadline."""
    jobs = range(draw.randint(2, 4))
    hours, weights = [_amount(draw) for _ in jobs], [cost() for _ in jobs]
    due = [draw.choice([math.inf, math.inf, _amount(draw, 20)]) for _ in jobs]
    text = f"var begin{{0..{jobs[-1]}}} >= 0;"
    for j in jobs:
        text += f"s.t. Due{j}: begin[{j}] + {float(hours[j])} <= {float(due[j])};" * (due[j] < 99)
    for i, j in itertools.combinations(jobs, 2):
        text += f"""var first{i}{j} binary;
        s.t. A{i}{j}: begin[{i}] + {float(hours[i])} <= begin[{j}] + {big!r} * (1 - first{i}{j});
        s.t. B{i}{j}: begin[{j}] + {float(hours[j])} <= begin[{i}] + {big!r} * first{i}{j};"""
    values = []
    for order in itertools.permutations(jobs):
        ends = list(itertools.accumulate(hours[j] for j in order))
        if all(end <= due[j] for j, end in zip(order, ends, strict=True)):
            pairs = zip(order, ends, strict=True)
            values.append(sum(weights[j] * (end - hours[j]) for j, end in pairs))
    return text, [(weights[j], f"begin[{j}]") for j in jobs], values


def _crew(draw, big, cost):
    """Jobs that may be left out, and otherwise must not overlap before a common deadline."""
    jobs = range(3)
    hours, gains = [_amount(draw) for _ in jobs], [cost() for _ in jobs]
    deadline = _amount(draw, 15)
    text = f"var take{{0..2}} binary; var begin{{0..2}} >= 0{draw.choice(['', ', <= 1000'])};"
    for j in jobs:
        text += f"s.t. Due{j}: begin[{j}] + {float(hours[j])} * take[{j}] <= {float(deadline)};"
    for i, j in itertools.combinations(jobs, 2):
        both = f"take[{i}] - take[{j}]"
        text += f"""var first{i}{j} binary;
        s.t. A{i}{j}: begin[{i}] + {float(hours[i])} <= begin[{j}] + {big!r} * (3 - first{i}{j} - {both});
        s.t. B{i}{j}: begin[{j}] + {float(hours[j])} <= begin[{i}] + {big!r} * (2 + first{i}{j} - {both});"""
    values = [
        -sum(itertools.compress(gains, taken))
        for taken in itertools.product((0, 1), repeat=3)
        if sum(itertools.compress(hours, taken)) <= deadline
    ]
    return text, [(-gains[j], f"take[{j}]") for j in jobs], values


def _either_or(draw, big, cost):
    """Rows on small integers that can each be lifted, at a price."""
    prices = [draw.choice([1, -1]) * cost() for _ in range(3)]
    fines = [cost() for _ in range(3)]
    rows = [([draw.randint(-5, 9) for _ in range(3)], draw.randint(-4, 12)) for _ in fines]
    text = "var n{0..2} integer >= 0, <= 3; var lift{0..2} binary;"
    text += f"s.t. Few: lift[0] + lift[1] + lift[2] <= {(most := draw.randint(0, 2))};"
    for r, (row, limit) in enumerate(rows):
        body = " + ".join(f"{a} * n[{j}]" for j, a in enumerate(row))
        text += f"s.t. Row{r}: {body} <= {limit} + {big!r} * lift[{r}];"
    values = []
    for point in itertools.product(range(4), repeat=3):
        broken = [sum(map(math.prod, zip(row, point, strict=True))) > limit for row, limit in rows]
        if sum(broken) <= most:
            paid = sum(map(math.prod, zip(prices, point, strict=True)))
            values.append(paid + sum(itertools.compress(fines, broken)))
    terms = [(a, f"n[{j}]") for j, a in enumerate(prices)]
    return text, terms + [(a, f"lift[{r}]") for r, a in enumerate(fines)], values


def _knapsack(draw, big, cost):
    """Large and small sizes, and a budget that some choice misses or meets by a few units."""
    items = range(6)
    sizes = [draw.randint(1, 9) * draw.choice([int(big) // 10, int(big) // 10, 1]) for _ in items]
    gains = [cost() for _ in items]
    budget = sum(draw.sample(sizes, 3)) + draw.choice([-3, -1, 0, 2])
    body = " + ".join(f"{size} * take[{j}]" for j, size in enumerate(sizes))
    values = [
        -sum(itertools.compress(gains, taken))
        for taken in itertools.product((0, 1), repeat=len(items))
        if sum(itertools.compress(sizes, taken)) <= budget
    ]
    text = f"var take{{0..5}} binary; s.t. Budget: {body} <= {budget};"
    return text, [(-gains[j], f"take[{j}]") for j in items], values
