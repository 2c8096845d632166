"""`asiangrid verify`."""

import argparse
from contextlib import nullcontext

HELP = "check a store's checksums and that it is complete"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, finished or not")
    parser.add_argument("--repair", action="store_true", help="unmark damaged blocks, so that `run` prices them again")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.cluster.runs.summary import block_lines, cell_counts, summary_lines
    from asiangrid.cluster.runtime.progress import Progress
    from asiangrid.grids.store.lease import lease
    from asiangrid.grids.store.store import Store
    from asiangrid.grids.store.verify import find_damage, repair
    from asiangrid.pricing.codes import Status

    store = Store.open(args.store)
    with lease(store.files) if args.repair else nullcontext():
        with Progress(store.header.block_count, "blocks checked") as progress:
            damage = find_damage(store, progress.advance)
        if args.repair:
            repair(store, damage)
    survey = store.survey()
    unfinished = store.header.block_count - len(survey.done)
    damaged = [f"damaged      {fault}" for fault in damage.metadata]
    print(*summary_lines(store, survey), *damaged, *block_lines(store, "damaged", damage.blocks), sep="\n")

    if damage and not args.repair:
        print("result       damaged; `asiangrid verify --repair` and then `asiangrid run` put it right")
        return 1
    state = "repaired" if damage else "intact"
    if unfinished:
        print(f"result       {state} but incomplete; run its job again to price the other {unfinished:,} blocks")
    else:
        print(f"result       {state} and complete")
    return 1 if not args.repair and (unfinished or cell_counts(store, survey)[Status.FAILED]) else 0
