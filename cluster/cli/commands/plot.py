"""`asiangrid plot`."""

import argparse

from ..viewing import add_view_arguments, selection

HELP = "draw a smile, a surface or another view of a store"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_view_arguments(parser, "FILE", "a .png, .svg or .pdf file")
    parser.add_argument(
        "--kind", help="smile (the default, given strikes), heatmap, surface, sweep, convergence, models or density"
    )
    parser.add_argument("--variable", metavar="NAME", help="what to draw, such as price, implied_vol, delta or error")
    parser.add_argument("--x", metavar="AXIS", help="the horizontal axis")
    parser.add_argument("--by", metavar="AXIS", help="the axis of the lines, or of a map's rows")
    parser.add_argument("--benchmark", metavar="LABEL", help="the model to subtract (default: the first)")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.grids.analysis.plots.figures import image_format, save
    from asiangrid.grids.analysis.plots.kinds import plot

    image_format(args.out)
    figure = plot(selection(args), args.kind, variable=args.variable, x=args.x, by=args.by, benchmark=args.benchmark)
    save(figure, args.out)
    print(args.out)
    return 0
