"""CPU time and peak resident memory of reading large generated models, each in a fresh process.

python benchmarks/reading.py [--megabytes 50] [--folder build/reading] [linear.nl nonlinear.gms ...]
"""

import argparse
import random
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

Term: TypeAlias = tuple[str, float, int, int]  # its form, a weight and two variables
Record: TypeAlias = tuple[str | int | float, ...]  # a letter and its fields

# In GAMS, and in .nl's prefix order, with the weight c and the variables x and y.
FORMS = {
    "linear": ("{c}*x{x}", ""),
    "product": ("{c}*x{x}*x{y}", "o2 o2 c x y"),
    "square": ("sqr(x{x} - {c})", "o5 o1 x c 2"),
    "exp": ("exp({c}*x{x})*x{y}", "o2 o44 o2 c x y"),
    "log": ("{c}*log(x{x}/x{y})", "o2 c o43 o3 x y"),
}
# The forms of the terms, the terms in a row (None for one row of all), and the terms for each variable.
SHAPES = {
    "linear": (["linear"], 10, 10),
    "nonlinear": (["product", "square", "exp", "log"], 8, 10),
    "quadratic": (["product"], None, 500),
}
ENDINGS = (".nl", ".binary.nl", ".gms")
READ = """
import sys, time, psutil, resource
from octagon_cli.reading import read_model
problem = read_model(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1024 if psutil.LINUX else 1)
print(f"{len(problem.names):,} | {len(problem.rows):,} | {len(problem.graph):,}", end=" | ")
print(f"{time.process_time():.1f} | {peak / 1e6:.0f}")
"""


def model(shape: str, terms: int) -> tuple[int, list[list[Term]]]:
    """The number of variables, and the rows."""
    forms, width, uses = SHAPES[shape]
    rng, n, width = random.Random(0), max(terms // uses, 2), width or terms

    def term() -> Term:
        return rng.choice(forms), rng.randrange(1, 100_000) / 1000, rng.randrange(n), rng.randrange(n)

    return n, [[term() for _ in range(width)] for _ in range(terms // width)]


def gams(n: int, rows: list[list[Term]]) -> Iterator[bytes]:
    def wrapped(words: list[str], separator: str, width: int) -> str:
        lines = (separator.join(words[k : k + width]) for k in range(0, len(words), width))
        return f"\n     {separator}".join(lines)

    yield f"Variables {wrapped([f'x{k}' for k in range(n)], ',', 9)};\n".encode()
    yield f"Equations {wrapped([f'e{k}' for k in range(len(rows))], ',', 9)};\n".encode()
    for k, row in enumerate(rows):
        body = wrapped([FORMS[form][0].format(c=c, x=x, y=y) for form, c, x, y in row], " + ", 4)
        yield f"\ne{k}..  {body} =L= {k % 97};\n".encode()
    yield "".join(f"x{k}.lo = 1; x{k}.up = {k % 89 + 2};\n" for k in range(n)).encode()
    yield b"Model m / all /;\nSolve m using NLP minimizing x0;\n"


def jacobian(row: list[Term]) -> dict[int, float]:
    if row[0][0] == "linear":
        return {x: c for _, c, x, _ in row}
    return {k: 0.0 for form, _, x, y in row for k in ((x,) if form == "square" else (x, y))}


def records(n: int, rows: list[list[Term]]) -> Iterator[Record]:
    for k, row in enumerate(rows):
        yield "C", k
        yield from [("n", 0.0)] if row[0][0] == "linear" else [("o", 54), ("", len(row))]
        for form, c, x, y in row:
            leaves = {"c": ("n", c), "x": ("v", x), "y": ("v", y), "2": ("n", 2.0)}
            yield from (leaves.get(word) or ("o", int(word[1:])) for word in FORMS[form][1].split())
    yield from [("O", 0, 0), ("n", 0.0), ("r",), *(("1", float(k % 97)) for k in range(len(rows)))]
    yield from [("b",), *(("0", 1.0, k % 89 + 2.0) for k in range(n))]
    for k, entries in enumerate(map(jacobian, rows)):
        yield from [("J", k, len(entries)), *(("", *entry) for entry in sorted(entries.items()))]
    yield from [("G", 0, 1), ("", 0, 1.0)]


def nl(n: int, rows: list[list[Term]], binary: bool) -> Iterator[bytes]:
    m, nonlinear, entries = len(rows), rows[0][0][0] != "linear", sum(len(jacobian(row)) for row in rows)
    yield f"{'b' if binary else 'g'}3 1 1 0\n{n} {m} 1 0 0\n{m * nonlinear} 0\n0 0\n{n * nonlinear} 0 0\n".encode()
    yield f"0 0 {int(binary)} 1\n0 0 0 0 0\n{entries} 1\n0 0\n0 0 0 0 0\n".encode()
    for first, *fields in records(n, rows):
        letter = str(first)
        if binary:
            yield letter.encode() + struct.pack("<" + "".join("id"[type(f) is float] for f in fields), *fields)
        else:
            words = (str(field).removesuffix(".0") for field in fields)
            yield f"{letter}{' ' * letter.isdigit()}{' '.join(words)}\n".encode()


def write(path: Path, size: float) -> None:
    """Names grow with the model, so the size is reached in steps."""
    shape, terms, data = path.name.partition(".")[0], 1000, b""
    for goal in (size / 100, size / 10, size, None):
        n, rows = model(shape, terms)
        data = b"".join(gams(n, rows) if path.suffix == ".gms" else nl(n, rows, ".binary" in path.name))
        terms = int(terms * (goal or 0) / len(data)) + 10
    path.write_bytes(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=[shape + ending for shape in SHAPES for ending in ENDINGS])
    parser.add_argument("--megabytes", type=float, default=50)
    parser.add_argument("--folder", type=Path, default=Path("build/reading"), help="keeps the files for the next run")
    parser.add_argument("--write", action="store_true", help="only write the files")
    options = parser.parse_args()
    folder = options.folder / f"{options.megabytes:g}"
    folder.mkdir(parents=True, exist_ok=True)
    if options.write:
        for name in options.files:
            if not (folder / name).exists():
                write(folder / name, options.megabytes * 1e6)
        return
    # Elsewhere, since a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, *sys.argv, "--write"], check=True)
    print("| File | MB | Variables | Rows | Nodes | CPU s | Peak MB |\n|---|---|---|---|---|---|---|")
    for name in options.files:
        figures = subprocess.check_output([sys.executable, "-c", READ, folder / name], text=True).strip()
        print(f"| `{name}` | {(folder / name).stat().st_size / 1e6:.0f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
