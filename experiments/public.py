"""Arguments and output for the experiments that use only jaxloc's public names."""

import argparse
import json
import warnings
from pathlib import Path

import pandas as pd

import jaxloc


def parse_arguments(description, **defaults):
    """Every script takes a city, which is the synthetic sample unless its files are given."""
    parser = argparse.ArgumentParser(description=description)
    shared = {"calls": "", "stations": "", "train": "2025-01", "out": ""}
    for name, default in (shared | defaults).items():
        many = isinstance(default, list)
        kind = type(default[0] if many else default)
        parser.add_argument(f"--{name}", type=kind, nargs="+" if many else None, default=default)
    return parser.parse_args()


def load_city(args):
    """Return the log, and the table of its stations."""
    calls, stations = (
        (args.calls, pd.read_csv(args.stations)) if args.calls else jaxloc.sample_city()
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        return jaxloc.load(calls, stations), stations


def save(args, name, findings):
    city = Path(args.calls).resolve().parent.name if args.calls else "sample"
    settings = {k: v for k, v in vars(args).items() if k not in ("calls", "stations", "out")}
    path = Path(args.out or Path(__file__).parent / "results" / f"{name}_{city}.json")
    document = {"city": city, "synthetic": not args.calls, "settings": settings} | findings
    path.write_text(json.dumps(document, indent=2) + "\n")
    print(json.dumps(findings), f"Wrote {path.name}", sep="\n")
