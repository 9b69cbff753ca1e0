"""Measure maintopt, other libraries and a bare NumPy baseline in one run, and print the table."""

import json
import sys
from argparse import ArgumentParser
from dataclasses import asdict

from benchmarks import table
from benchmarks.rows import ROWS, measure


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="small sizes, to try the rows")
    add("--only", nargs="+", choices=ROWS, default=ROWS, metavar="NAME", help=", ".join(ROWS))
    add("--json", action="store_true", help="print JSON instead of Markdown")
    add("--timeout", type=float, default=900, metavar="SECONDS", help="for each row (900)")
    options = parser.parse_args()

    rows = {}
    try:
        for name in dict.fromkeys(options.only):
            print(f"Measuring {name}", file=sys.stderr)
            rows[name] = measure(name, options.quick, options.timeout)
    except KeyboardInterrupt:
        print("Stopped. These rows were finished:", file=sys.stderr)
        sys.exit(130)
    finally:
        if options.json:
            figures = [{"row": name, **asdict(figure)} for name in rows for figure in rows[name]]
            run = {"quick": options.quick, "hardware": table.hardware()}
            print(json.dumps({**run, "versions": table.versions(), "figures": figures}, indent=1))
        else:
            print(table.markdown(rows, options.quick))


if __name__ == "__main__":
    main()
