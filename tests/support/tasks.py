"""Small models for the engines."""

from emca.engines.task import Task

MODEL = """\
set S; param size{S}; param price{S};
var take{S} binary;
minimize Spent: 1 + sum{s in S} price[s] * take[s];
maximize Got: sum{s in S} size[s] * take[s];
subject to Enough: sum{s in S} size[s] * take[s] >= 7;
subject to Never{s in S: price[s] < 2}: take[s] = 0;
"""
DATA = "param : S : size price := a 5 4  'b c' 4 4  3 3 2  'it''s' 9 1  e 9 1.5;"
# Market split (Cornuéjols and Dawande, 1999): an optimum of 0 is planted, and takes hours to find.
MARKET_SPLIT = """\
set R := 1..7; set S := 1..60; param a{r in R, s in S} := (r * r * s * 7919 + s * s * s * 104729 + r * 31) mod 997;
var take{S} binary; var over{R} integer >= 0, <= 60000; var under{R} integer >= 0, <= 60000;
minimize Spent: sum{r in R} (over[r] + under[r]);
subject to Split{r in R}: sum{s in S} a[r, s] * take[s] - over[r] + under[r] = sum{s in S: s * s mod 7 < 2} a[r, s];
"""


def task_of(folder, model=MODEL, data=DATA, objective="Spent", **fields):
    path = folder / "m.mod"
    path.write_text(model)
    return Task((path,), data, objective, **{"time_limit": 120, **fields})


def knapsack(folder):
    """Its optimum is 7."""
    return task_of(folder, fix={"take": {("a",): 0}})
