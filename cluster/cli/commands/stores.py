"""`asiangrid status` and `verify`: the state of a store."""

import argparse
from contextlib import ExitStack

from asiangrid.grids.store.lease import held_by, holder, lease
from asiangrid.grids.store.store import Store
from asiangrid.grids.store.verify import find_damage, repair
from asiangrid.pricing.codes import Status

from ...runs.summary import block_lines, cell_counts, summary_lines
from ...runtime.progress import Progress


def status(args: argparse.Namespace) -> int:
    store = Store.open(args.store)
    survey = store.survey()
    print(*summary_lines(store, survey), sep="\n")
    if driver := holder(store.files):
        print(f"state        claimed by {driver}")
    elif len(survey.done) < store.header.layout.block_count:
        print("state        stopped; run its job again to finish it")
    else:
        print("state        complete")
    return 1 if cell_counts(store, survey)[Status.FAILED] else 0


def verify(args: argparse.Namespace) -> int:
    store = Store.open(args.store)
    with ExitStack() as stack:
        if args.repair:  # its header is read again, as a run may have replaced it just before the lease
            store = Store.of(held_by(store.files, stack.enter_context(lease(store.files))), args.store)
        with Progress(store.header.layout.block_count, "blocks checked") as progress:
            damage = find_damage(store, progress.advance)
        if args.repair:
            repair(store, damage)
    survey = store.survey()
    unfinished = store.header.layout.block_count - len(survey.done)
    damaged = [f"damaged      {fault}" for fault in damage.metadata]
    print(*summary_lines(store, survey), *damaged, *block_lines(store, "damaged", damage.blocks), sep="\n")

    if damage and not args.repair:
        print("result       damaged; `asiangrid verify --repair` and then `asiangrid run` put it right")
        return 1
    state = "repaired" if damage or damage.unvouched else "intact"
    if damage.unvouched and not args.repair:
        doubt = f"no marker vouches for the values in {len(damage.unvouched):,} blocks"
        print(f"result       incomplete, and {doubt}; run its job again, or remove them with --repair")
        return 1
    if unfinished:
        print(f"result       {state} but incomplete; run its job again to price the other {unfinished:,} blocks")
    else:
        print(f"result       {state} and complete")
    return 1 if not args.repair and (unfinished or cell_counts(store, survey)[Status.FAILED]) else 0
