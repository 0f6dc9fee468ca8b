"""A user's model in the place of emca.mod. It gets the whole data, unscaled, under its own ids."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from emca.engines.task import Task
from emca.errors import InputError
from emca.formats.ampl_data import Key, Values
from emca.formats.dat_writer import data_statements
from emca.modelling.outline import Source, renamed
from emca.modelling.translator import translator_of
from emca.modelling.user_model import UserModel
from emca.problem.arrays import Ints
from emca.problem.checker import Violation
from emca.problem.instance import Instance
from emca.problem.plan import NONE, Plan
from emca.subproblems.kinds import SideRows, Subproblem
from emca.subproblems.on_milp.formulation import Formulation, formulation_of

_MOST_SIDE_CELLS = 2_000_000
# Nearly all of the matrix. A plan has passed these before a restriction is asked about it.
_LEFT_TO_THE_CHECKER = "Coverage", "Capacity", "ClosestAssignment", "ServerIsOn"


@dataclass(frozen=True, eq=False, kw_only=True)
class UserFormulation(Formulation):
    """`models` are those to read after the user's, and `fix` only ever narrows the model."""

    model: UserModel
    instance_data: str
    fix: Values = field(default_factory=dict)
    start_values: Values | None = None  # with the variables that the user has added

    @classmethod
    def whole(cls, instance: Instance, model: UserModel) -> "UserFormulation":
        for name in "xyz":
            if name not in model.declared:
                raise InputError(f"the model must keep the variable {name}", model.source.name)
        data = data_statements(instance, only=model.declared)
        return cls(instance, (), objective=model.objective, model=model, instance_data=data)

    def of(self, subproblem: Subproblem) -> "UserFormulation":
        """Return the subproblem as the thesis states it, with fixed variables for fewer data."""
        thesis = formulation_of(subproblem)
        sites = self._members[0]
        settings = {"N_out", "N_in", "M_out", "M_in"}
        params = {name: value for name, value in thesis.params.items() if name in settings}
        if thesis.objective is None and subproblem.cutoff is not None:
            params |= {"best_cost": subproblem.cutoff + 1, "theta": 1}
        allowed = np.zeros(self.instance.gamma.shape, dtype=bool)
        allowed[thesis.site_list] = (
            True if thesis.allowed is None else thesis.allowed[thesis.site_list]
        )
        fix: dict[str, dict[Key, float]] = {
            "z": {(sites[j], self._members[1][k]): 0.0 for j, k in np.argwhere(~allowed).tolist()}
        }
        if subproblem.required is not None:
            fix[self._ours("w")] = {(sites[j],): 1.0 for j in subproblem.required}
        return replace(
            self,
            models=thesis.models[1:],
            current=thesis.current,
            params=params,
            side_rows=thesis.side_rows,
            drop=tuple(map(self._ours, thesis.drop)),
            objective=thesis.objective and self.objective,
            fix=fix,
        )

    def holding(self, plan: Plan, with_servers: bool = True) -> "UserFormulation":
        """Return the model with all fixed but the user's variables, and x unless `with_servers`."""
        sites, devices, _, slots = self._members
        ones = self._values(plan)
        levels = range(1, self.instance.shape[2] + 1)
        z: dict[Key, float] = {(j, k): 0 for j in sites for k in devices}
        y = {(*station, l, t): 0.0 for station in ones["z"] for l in levels for t in slots}
        fix = {"z": {**z, **ones["z"]}, "y": {**y, **ones["y"]}}
        if with_servers:
            fix["x"] = {**dict.fromkeys(self._of_unserved(plan), 0.0), **ones["x"]}
        is_checked = with_servers and self.model.keeps_all
        return replace(self, fix=fix, drop=_LEFT_TO_THE_CHECKER if is_checked else ())

    def with_devices(self, device: Ints) -> "UserFormulation":
        """Return the model with z fixed. `device` is by site, and NONE where there is none."""
        sites, devices = self._members[:2]
        z: dict[Key, float] = {(j, k): 0 for j in sites for k in devices}
        z |= {(sites[j], devices[device[j]]): 1 for j in np.flatnonzero(device != NONE)}
        return replace(self, fix={"z": z})

    def _of_unserved(self, plan: Plan) -> Iterator[Key]:
        """Yield the subscripts of x for each point and slot that has no server."""
        sites, devices, points, slots = self._members
        for i, t in np.argwhere(plan.server == NONE).tolist():
            for j, k, l in np.transpose(
                np.unravel_index(self.instance.serve[i], self.instance.shape)
            ).tolist():
                yield points[i], sites[j], devices[k], l + 1, slots[t]

    @cached_property
    def part(self) -> Instance:
        return self.instance

    def task(self, start: Plan | None = None) -> Task:
        model = self.model
        values = None
        if start is not None:
            values = {self._ours(name): ones for name, ones in self._values(start).items()}
            values = {**(self.start_values or {}), **values}
        statements = self.instance.extra_data.statements
        return Task(
            models=(model.source, *map(model.add_on, self.models)),
            data=self.instance_data + renamed(self._add_on_data(), model.our_names),
            objective=self.objective,
            fix=self.fix,
            drop=self.drop,
            start=values,
            data_files=(
                *(Source(one.source, one.text, one.line) for one in statements),
                *model.data,
            ),
            narrows=True,
        )

    def plan(self, values: Values) -> Plan:
        try:
            return super().plan(values)
        except (KeyError, ValueError, IndexError):
            cause = "x, y and z must keep the subscripts of emca.mod"
            raise InputError(cause, self.model.source.name) from None

    def rows_on_z(self) -> tuple[SideRows | None, bool]:
        """Return the added rows that have no other variable, and whether the model adds more."""
        model = self.model
        task = self.task()
        drop = [name for name in model.kept if model.declared[name].kind == "constraint"]
        problem = translator_of(task.models).generate(task.data, None, {}, drop, task.data_files)
        sites, devices = ({m: n for n, m in enumerate(members)} for members in self._members[:2])
        cell = np.full(len(problem.values), -1)
        everything = np.ones(len(cell), dtype=bool)
        for column, (name, key) in enumerate(problem.names("var", everything)):
            if name == "z" and len(key) == 2 and key[0] in sites and key[1] in devices:
                cell[column] = sites[key[0]] * len(devices) + devices[key[1]]
        is_on_z = problem.row_sums(cell[problem.columns] < 0) == 0
        size = len(sites) * len(devices)
        if is_on_z.sum() * size > _MOST_SIDE_CELLS:
            return None, True
        entries = is_on_z[problem.rows]
        dense = np.zeros((is_on_z.sum(), size))
        dense[(is_on_z.cumsum() - 1)[problem.rows[entries]], cell[problem.columns[entries]]] = (
            problem.coefficients[entries]
        )
        coefficients = dense.reshape(len(dense), len(sites), len(devices))
        rows = SideRows.between(
            coefficients, problem.row_lower[is_on_z], problem.row_upper[is_on_z]
        )
        return rows, not is_on_z.all() or problem.contradiction() is not None

    def _ours(self, name: str) -> str:
        return self.model.our_names.get(name, name)


def beyond_a_plan(values: Values) -> list[Violation]:
    """Return what a plan cannot even hold: fractions, and two choices where one is due."""
    violations = []
    for name, constraint in (("z", 9), ("x", 10), ("y", 11)):
        odd = sum(min(abs(value), abs(value - 1)) > 1e-6 for value in values.get(name, {}).values())
        if odd:
            violations.append(Violation(constraint, f"{odd} values of {name} are neither 0 nor 1"))
    x, y, z = ([key for key, v in values.get(name, {}).items() if v > 0.5] for name in "xyz")
    for constraint, message, choices in (
        (7, "site {} has several devices", [key[:1] for key in z]),
        (6, "site {} has several levels in slot {}", [(key[0], key[3]) for key in y]),
        (3, "traffic point {} has several servers in slot {}", [(key[0], key[4]) for key in x]),
    ):
        repeated = (key for key, count in Counter(choices).items() if count > 1)
        violations += [Violation(constraint, message.format(*key)) for key in repeated]
    slots = {key[3] for key in y}
    running = {(key[0], key[3]) for key in y}
    if {key[:2] for key in y} != set(z) or len(running) < len(z) * len(slots):
        violations.append(Violation(6, "the levels y do not match the devices z"))
    if {key[1:] for key in x} - set(y):
        violations.append(Violation(8, "x uses a device or a level that y does not switch on"))
    return violations
