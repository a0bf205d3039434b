"""Set versions side by side: the inputs that differ, the key figures, and where the money moved.

The first version is the base of every difference. The comparison is printed, and written as one HTML file.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from evcsp_assets.errors import InputError

if TYPE_CHECKING:
    from evcsp_assets.compare import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "two or more: each an id, the start of one, or a scenario's name for its newest version"
    parser.add_argument("versions", nargs="*", metavar="VERSION", help=about)
    about = "compare one version (default: the newest) with the agency's own blocks"
    parser.add_argument("--agency", action="store_true", help=about)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: a file in the warehouse's reports folder")


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.compare import compare_versions, compare_with_agency
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.out_paths import checked_out, inputs_of

    if (len(args.versions) > 1) == args.agency:
        raise InputError("name two or more versions, or one with --agency; `evcsp versions` lists them")
    warehouse = Warehouse(args.warehouse)
    versions = [warehouse.version(name) for name in args.versions or [None]]
    comparison = compare_with_agency(versions[0]) if args.agency else compare_versions(versions)
    name = "-".join(["compare", *["agency"] * args.agency, *(version.version_id[-6:] for version in versions)])
    out = checked_out(args.out or warehouse.layout.report(name), warehouse.folder, inputs_of(versions))
    print(as_text(comparison))
    print(f"\nAs a page: {comparison.write_html(out)}")
    return 0


def as_text(comparison: "Comparison") -> str:
    from evcsp_pipeline.terminal.table import format_table, plain

    letters = [side.letter for side in comparison.sides]
    blocks = [
        "\n".join(plain(f"{side.letter}: {side.title} ({side.about})") for side in comparison.sides),
        "\n".join([*comparison.verdicts, *comparison.remarks]),
    ]
    if comparison.inputs:
        rows = [[line.label, *line.values] for line in comparison.inputs]
        blocks.append(format_table(["Inputs that differ", *letters], rows))
    else:
        blocks.append("No input differs.")
    for title, lines in (("Key figures", comparison.figures), ("Where the money moved", comparison.money)):
        header = [title, *letters, *(f"{letter} - A" for letter in letters[1:])]
        rows = [[line.label, *line.values, *line.changes] for line in lines]
        blocks.append(format_table(header, rows, right=range(1, len(header))))
    return "\n\n".join(blocks)
