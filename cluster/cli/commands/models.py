"""`asiangrid models`: the models, and a job to start from for each."""

import argparse
import json

from asiangrid.pricing.inputs.values import choice
from asiangrid.pricing.models import MODELS, BlackFutures, Levy, Model
from asiangrid.pricing.models.gaussian import GaussianModel

_TERMS = """
[market]
spot = {spot:g}
rate = 0.05{volatility}

[contract]
average = "{average}"
strike = {{ start = {low:g}, stop = {high:g}, num = 5 }}
maturity = ["3M", "6M", "1Y"]
monitoring = "monthly"\
"""


def models(args: argparse.Namespace) -> int:
    if args.name is not None:
        print(_starter_job(MODELS[choice("the model", args.name, MODELS)]))
        return 0
    width = max(map(len, MODELS))
    for name, kind in MODELS.items():
        print(f"{name:<{width}}  {' '.join(key for key in kind.example().table() if key != 'name')}")
    print("\n`asiangrid models NAME > job.toml` writes a job to start from, with each parameter's domain.")
    return 0


def _starter_job(kind: type[Model]) -> str:
    model = kind.example()
    # A model of the price itself reverts to a level, near which the spot must lie.
    spot = float(f"{getattr(model, 'theta', 100.0):.2g}") if kind.affine_in_price else 100.0
    # The average that needs no simulation, so that a first run is quick.
    average = "arithmetic" if kind.affine_in_price or issubclass(kind, Levy | GaussianModel) else "geometric"
    volatility = '\nvolatility = [["3M", 0.36], ["1Y", 0.3]]' if kind is BlackFutures else ""
    terms = _TERMS.format(volatility=volatility, spot=spot, average=average, low=0.8 * spot, high=1.2 * spot)
    return "\n".join([*_table("model", model), terms])


def _table(title: str, model: Model) -> list[str]:
    """A model as TOML, with its domain in the comments."""
    notes = {key: str(interval) for key, interval in model.domain.items()}
    notes |= {key: " or ".join(valid) for key, valid in model.choices.items()}
    notes |= {key: f"{notes[key]}; {source} if left out" for key, source in model.defaults.items()}
    settings = {key: f"{key} = {json.dumps(getattr(model, key))}" for key in notes}
    width = max(map(len, settings.values()))
    lines = [f"[{title}]", f'name = "{model.name}"', *(f"{settings[key]:<{width}}  # {notes[key]}" for key in notes)]
    lines += [f"# needs {rule.text}" for rule in model.rules]
    return [*lines, "", *_table(f"{title}.levy", model.inner)] if model.nested else lines
