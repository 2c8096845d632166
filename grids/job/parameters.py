"""The `[model]` table, or the `[models.<label>]` tables. Inside, a nested key is flat: `levy_sigma`."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import choice, number, shown
from asiangrid.pricing.models import MODELS, Interval, Levy, Model, ModelSet

from .axes import Sweep, Varying, check_distinct, check_size, is_axis
from .jobfile import Table, keyed
from .limits import MAX_MODELS
from .scenarios import LABEL, parameter_values, read_scenarios

Indices = NDArray[np.intp]
_NESTED = "levy_"


@dataclass(frozen=True, eq=False)
class ModelSweep(Sweep):
    """One model's parameters. The entry `scenario` holds the labels of a scenarios file."""

    kind: type[Model]
    """Held as a class, so that a worker which unpickles a job imports a user's own model."""
    inner: type[Model] | None

    @property
    def domain(self) -> dict[str, Interval]:
        return domain_of(self.kind, self.inner)

    def sets(self, indices: Mapping[str, Indices], size: int) -> Iterator[tuple[Indices, ModelSet]]:
        """`size` parameter sets, by their index along each dimension, in groups that share their named choices.

        Each group comes with its positions among the sets.
        """
        table = {key: value for key, value in self.entries.items() if key != LABEL}
        columns = {key: values[indices[dim]] for key, (dim, values) in self.varying.items() if key != LABEL}
        groups = [(np.arange(size), table)]
        for key in [key for key in columns if key not in self.domain]:
            names = columns.pop(key)
            groups = [
                (rows[names[rows] == name], {**chosen, key: name})
                for rows, chosen in groups
                for name in sorted(set(names[rows]))
            ]
        for rows, chosen in groups:
            yield rows, ModelSet.from_table(nested({**chosen, **{key: all_[rows] for key, all_ in columns.items()}}))

    def spec(self) -> Table:
        flat = super().spec()
        if LABEL not in flat:
            return nested(flat)
        rows = {key: flat[key] for key, (dim, _) in self.varying.items() if dim == self.entries[LABEL].dim}
        rest = {key: value for key, value in flat.items() if key == LABEL or key not in rows}
        return nested(dict(("scenarios", rows) if key == LABEL else (key, value) for key, value in rest.items()))


def domain_of(kind: type[Model], inner: type[Model] | None) -> dict[str, Interval]:
    return {**kind.domain, **{_NESTED + key: interval for key, interval in (inner.domain if inner else {}).items()}}


def nested(flat: Mapping[str, object]) -> Table:
    """A flat table with its `levy` table restored."""
    if _NESTED + "name" not in flat:
        return dict(flat)
    table: Table = {}
    for key, value in flat.items():
        (table.setdefault("levy", {}) if key.startswith(_NESTED) else table)[key.removeprefix(_NESTED)] = value
    return table


def flattened(place: str, source: object) -> tuple[Table, type[Model], type[Model] | None]:
    """A model's table with its keys checked and flat, its class, and that of its nested model."""
    table = keyed(place, source)
    kind = _named(place, table, MODELS)
    keyed(place, table, ["name", *kind.domain, *kind.choices, *(["levy"] if kind.nested else []), "scenarios"])
    flat: Table = {}
    inner = None
    for key, value in {**table, "name": kind.name}.items():
        if key != "levy":
            flat[key] = value
            continue
        levy = keyed(f"{place}.levy", value)
        inner = _named(f"{place}.levy", levy, [name for name, other in MODELS.items() if issubclass(other, Levy)])
        keyed(f"{place}.levy", levy, ["name", *inner.domain, *inner.choices])
        flat |= {_NESTED + name: item for name, item in {**levy, "name": inner.name}.items()}
    if kind.nested and inner is None:
        raise InputError(f'{place} lacks levy; {kind.name} needs a table such as levy = {{ name = "nig", ... }}')
    return flat, kind, inner


def _named(place: str, table: Table, names: Collection[str]) -> type[Model]:
    if "name" not in table:
        raise InputError(f"{place} has no name; use one of {', '.join(names)}")
    if is_axis(table["name"]):
        raise InputError(f"{place}.name cannot be an axis; give each model a [models.<label>] table of its own")
    return MODELS[choice(f"{place}.name", table["name"], names)]


def read_model(place: str, source: object, folder: Path) -> ModelSweep:
    """One model, each of whose axes is named after its key."""
    flat, kind, inner = flattened(place, source)
    parameters = domain_of(kind, inner)
    choices = {**kind.choices, **{_NESTED + key: valid for key, valid in (inner.choices if inner else {}).items()}}
    entries: Table = {}
    for key, value in flat.items():
        where = f"{place}.{key.replace(_NESTED, 'levy.', 1) if inner else key}"
        if key == "scenarios":
            columns = read_scenarios(where, value, folder, parameters, choices)
            for twice in (column for column in columns if column in flat):
                raise InputError(f"{twice} is both a key of {place} and a column of its scenarios; remove one")
            entries |= {column: Varying(LABEL, values) for column, values in columns.items()}
        elif is_axis(value):
            entries[key] = Varying(key, parameter_values(where, value, choices.get(key)))
            check_distinct(where, entries[key].values)
        elif key in choices:
            entries[key] = choice(where, value, choices[key])
        else:
            entries[key] = number(where, value) if key in parameters else value
        check_size([entries])
    entries |= {key: value for key, value in kind.optional.items() if key not in entries}
    if missing := [key for key in (*parameters, *choices) if key not in entries and key not in kind.defaults]:
        raise InputError(f"{place} lacks {', '.join(missing)}; `asiangrid models {kind.name}` lists its parameters")
    return ModelSweep(entries, kind, inner)


def read_models(source: Table, folder: Path) -> dict[str, ModelSweep]:
    """Models side by side, by label."""
    if not 1 <= len(source) <= MAX_MODELS:
        raise InputError(f"the job has {len(source):,} [models.<label>] tables; give from 1 to {MAX_MODELS}")
    models: dict[str, ModelSweep] = {}
    for spelling, table in source.items():
        label = str(spelling).strip()
        if not isinstance(table, Mapping):
            raise InputError(f"models.{label} is {shown(table)}; write [model], or one [models.<label>] for each model")
        if not label or label.lower() in map(str.lower, models):
            raise InputError(f"models has the label {shown(spelling)}, which is empty or used twice; choose another")
        models[label] = read_model(f"models.{label}", table, folder)
    return models


def name_axes(models: Mapping[str, ModelSweep], taken: Collection[str]) -> dict[str, ModelSweep]:
    """Give the models' axes their names in the result, which must differ from those `taken`.

    An axis is shared, under its key, if every model that has the key gives it the same values. Otherwise selecting
    one value would mean different things for different models, so each gets an axis `<label>_<key>` of its own.
    """
    used = {*taken}
    names: dict[tuple[str, str], str] = {}
    keys = {key for model in models.values() for key in model.entries}
    for key in dict.fromkeys(dim for model in models.values() for dim in model.dims):
        given = {label: model.entries[key] for label, model in models.items() if key in model.entries}
        axes = {label: value for label, value in given.items() if isinstance(value, Varying) and value.dim == key}
        first, *others = (axis.values for axis in axes.values())
        if len(axes) == len(given) and all(np.array_equal(first, other) for other in others):
            name = free_name(key, used)
            names |= {(label, key): name for label in axes}
        else:
            for label in axes:
                names[label, key] = free_name(own_name(label, key), {*used, *keys, *names.values()})
        used.update(names.values())
    renamed = {}
    for label, model in models.items():
        moved = {key: Varying(names[label, dim], values) for key, (dim, values) in model.varying.items()}
        renamed[label] = replace(model, entries={**model.entries, **moved})
    return renamed


def own_name(label: str, key: str) -> str:
    """`<label>_<key>`, in the characters that a file system, Python and `--sel` all take."""
    word = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in label.lower()[:60])
    return f"{word.strip('_') or 'model'}_{key}"


def free_name(name: str, taken: Collection[str]) -> str:
    """A parameter gives way to any other name in the result: NIG's delta beside the Greek is `model_delta`."""
    while name in taken:
        name = f"model_{name}"
    return name
