"""`asiangrid explain`: one cell of a job, as it was understood."""

import argparse
import logging
from dataclasses import replace

from asiangrid.grids.analysis.cells import requests
from asiangrid.grids.analysis.labels import axes_of, described
from asiangrid.grids.analysis.selection import select
from asiangrid.grids.dataset.job import Job
from asiangrid.pricing.valuation.explanation import explanation

from ..arguments import table_options

logger = logging.getLogger("asiangrid")


def explain(args: argparse.Namespace) -> int:
    chosen = select(Job.from_file(args.job, **table_options(args)).dataset(), args.sel)
    cell = chosen.isel(dict.fromkeys(open_axes := axes_of(chosen), 0))
    if open_axes:
        first = described({dim: cell[dim].values for dim in open_axes})
        logger.info("this is the first cell (%s); choose another with --sel KEY=VALUE", first)
    (request,) = requests(cell)
    contract = replace(request.contracts[0], option=cell["option"].item())
    print(explanation(replace(request, contracts=(contract,))))
    return 0
