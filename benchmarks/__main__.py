"""`python -m benchmarks [CASE ...]`."""

import argparse
import importlib
import os
import pkgutil
import platform

from benchmarks import cases


def main() -> None:
    """Run the named cases, or all that are not kept for request, and print one row per measurement."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # kernels are compared on one core
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    found = pkgutil.walk_packages(cases.__path__, f"{cases.__name__}.")
    names = {module.name.rpartition(".")[2]: module.name for module in found if not module.ispkg}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=f"Cases: {', '.join(names)}.")
    parser.add_argument("chosen", nargs="*", metavar="CASE")
    chosen = parser.parse_args().chosen
    if unknown := set(chosen) - set(names):
        parser.error(f"no case {', '.join(unknown)}; choose from {', '.join(names)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in chosen or names:
        case = importlib.import_module(names[name])
        if chosen or not getattr(case, "ON_REQUEST", False):
            for row in case.run():
                verdict = {True: "met", False: "MISSED", None: ""}[row.met]
                print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
