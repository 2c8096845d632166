"""`asiangrid status`."""

import argparse

HELP = "show a store's progress and its cells by status"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, finished or not")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.cluster.runs.summary import cell_counts, summary_lines
    from asiangrid.grids.store.lease import holder
    from asiangrid.grids.store.store import Store
    from asiangrid.pricing.codes import Status

    store = Store.open(args.store)
    survey = store.survey()
    print(*summary_lines(store, survey), sep="\n")
    if driver := holder(store.files):
        print(f"state        claimed by {driver}")
    elif len(survey.done) < store.header.block_count:
        print("state        stopped; run its job again to finish it")
    else:
        print("state        complete")
    return 1 if cell_counts(store, survey)[Status.FAILED] else 0
