"""Query the warehouse.

The tables hold every version; the schema `latest` has the current one of each scenario and date.
"""

import argparse
import csv
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", help='DuckDB SQL, such as "from latest.kpis"')
    parser.add_argument("--csv", action="store_true", help="print CSV, with every digit")


def run(args: argparse.Namespace) -> int:
    import duckdb

    from evcsp_assets.errors import InputError
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.terminal.table import format_table

    with Warehouse(args.warehouse).connect() as connection:
        try:
            if not connection.extract_statements(args.query):
                raise InputError("the query is empty")
            result = connection.execute(args.query)
            header = [column[0] for column in result.description]
            if args.csv:
                writer = csv.writer(sys.stdout, lineterminator="\n")
                writer.writerow(header)
                while rows := result.fetchmany(10_000):
                    writer.writerows(rows)
            else:
                print(format_table(header, result.fetchall()))
        except duckdb.Error as error:
            raise InputError(str(error)) from None
    return 0
