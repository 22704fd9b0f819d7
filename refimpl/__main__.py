"""`python -m refimpl solve CHANNELS --out DESIGN`."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack

import numpy as np

from refimpl import Channels, cli, load_channels, save_designs, solve
from refimpl.api import BACKENDS, METHODS
from refimpl.files.save import DESIGN_OUTPUT, check_suffix, protect_foreign, protect_inputs
from refimpl.model.channels import TRANSMISSIONS
from refimpl.progress import announcing_compilation, progress_display, track

_PASSED_ON = "method transmission streams bits starts tol max_iter backend".split()  # noqa: SIM905


def _solve(options: argparse.Namespace) -> int:
    check_suffix(options.out)
    protect_inputs([options.out], [options.channels])
    protect_foreign(options.out, DESIGN_OUTPUT)
    draws = load_channels(options.channels, cli.variable_names(options))
    settings = {name: getattr(options, name) for name in _PASSED_ON}
    results = []
    with ExitStack() as stack:
        stack.enter_context(announcing_compilation())
        numbered: Iterable[tuple[int, Channels]] = enumerate(draws)
        if len(draws) > 1:
            numbered = track(stack.enter_context(progress_display()), numbered, len(draws), "Draws")
        for index, channels in numbered:
            results.append(result := solve(channels, seed=(options.seed, index), **settings))
            print(
                f"draw {index + 1}: {result.rate:.6f} bit/s/Hz after {result.iterations} "
                f"iterations ({result.stop_reason})"
            )
    save_designs(options.out, results)
    mean = np.mean([result.rate for result in results])
    print(f"mean rate: {mean:.6f} bit/s/Hz ({options.transmission}); wrote {options.out}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser(prog="python -m refimpl")
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "solve", help="solve each draw in a channel file, and print the rates"
    )
    add = command.add_argument
    add("channels", help="a .npz or .mat file")
    add("--out", required=True, metavar="DESIGN", help="the .npz or .mat file to write")
    add("--method", choices=METHODS, default="rjd")
    add("--transmission", choices=TRANSMISSIONS, default="noncoherent")
    add("--bits", type=int, help="phase resolution (default: continuous)")
    add("--streams", type=int, help="d (default: the smaller of Mb and Mu)")
    add("--starts", type=int, default=1, help="keep the best of this many starts")
    add("--seed", type=int, default=0)
    add("--tol", type=float, default=1e-3, help="stop below this gain in bit/s/Hz")
    add("--max-iter", type=int, default=500)
    add("--backend", choices=BACKENDS, default="compiled")
    cli.add_map_option(command)
    return cli.run_command(parser, _solve, argv)


if __name__ == "__main__":
    sys.exit(main())
