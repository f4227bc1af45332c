"""Plot the samples, the leaves and the true function of a tree of one or two inputs. This needs the extra `plots`."""

import base64
import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from octagon_cli.arrays import Array
from octagon_cli.report.streams import printable
from octagon_cli.result import TreeReport
from octagon_cli.trees.tree import Polyhedron, partition, polyhedra

BLUE, ORANGE, GREY, PALE = "#1f6fb2", "#d9730d", "#566270", {True: "#dcecfa", False: "#fde8d7"}
GRID = 120


def polygon(cell: Polyhedron) -> Array:
    """Return the corners of a leaf, by clipping the unit square with each of its half-planes."""
    corners = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
    for a, b in zip(cell.A, cell.b):
        kept = []
        for p, q in zip(corners, np.roll(corners, -1, axis=0)):
            s, t = a @ p - b, a @ q - b
            if s <= 0:
                kept.append(p)
            if s * t < 0:
                kept.append(p + (q - p) * s / (s - t))
        corners = np.reshape(kept, (-1, 2))
    return corners


def _axis_label(name: str) -> str:
    label = printable(name)
    return label if len(label) <= 50 else label[:47] + "..."


def _units(report: TreeReport, U: Array) -> Array:
    """Map points of the unit cube to the units of the tree's inputs."""
    return report.lower + U * (report.upper - report.lower)


def _one_input(axes: Axes, report: TreeReport) -> None:
    """Draw a tree of one input: its leaves as shaded spans or as lines with bands, the samples and the function."""
    U = np.linspace(0, 1, 4 * GRID)[:, None]
    x, label = _units(report, U)[:, 0], "leaves"
    for leaf, rows in partition(report.tree, U):
        if len(rows) and report.kind == "OCT-H":
            axes.axvspan(x[rows[0]], x[rows[-1]], facecolor=PALE[leaf.feasible], edgecolor=GREY, lw=0.6)
        elif len(rows):
            plane = U[rows] @ leaf.weights + leaf.intercept
            axes.fill_between(x[rows], plane - leaf.below, plane + leaf.above, color=PALE[False])
            axes.plot(x[rows], plane, color=ORANGE, label=label, zorder=4)
            label = "_"
    axes.plot(_units(report, report.points)[:, 0], report.values, ".", color=BLUE, ms=3, label="samples")
    if report.function:
        axes.plot(x, report.function(U), color="black", lw=1, label="true function")
    if report.kind == "OCT-H":
        axes.axhline(0, color=GREY, lw=0.6)


def _two_inputs(axes: Axes, report: TreeReport) -> None:
    """Draw a tree of two inputs: its leaves as polygons, the samples, and the function's boundary or contours."""
    classifies, X = report.kind == "OCT-H", _units(report, report.points)
    for cell in polyhedra(report.tree):
        if len(corners := polygon(cell)):
            colour = PALE[cell.leaf.feasible] if classifies else "none"
            axes.fill(*_units(report, corners).T, facecolor=colour, edgecolor=GREY if classifies else ORANGE, lw=1)
    if classifies:
        axes.plot(*X[report.values >= 0].T, ".", color=BLUE, ms=4, label="feasible")
        axes.plot(*X[~(report.values >= 0)].T, "x", color=ORANGE, ms=3, label="infeasible")
    else:
        axes.plot(*X.T, ".", color=BLUE, ms=2, label="samples")
        axes.plot([], [], color=ORANGE, label="leaves")
    if report.function:
        U = np.stack(np.meshgrid(*[np.linspace(0, 1, GRID)] * 2), axis=-1)
        values = np.ma.masked_invalid(report.function(U.reshape(-1, 2)).reshape(GRID, GRID))
        grid, width = _units(report, U), 1.5 if classifies else 0.5
        levels = [0.0] if classifies else 8
        axes.contour(grid[..., 0], grid[..., 1], values, levels, colors="black", linewidths=width, linestyles="solid")
        axes.plot([], [], color="black", lw=width, label="true boundary" if classifies else "true contours")
    axes.set_ylim(report.lower[1], report.upper[1])
    axes.set_ylabel(_axis_label(report.inputs[1]), parse_math=False)


def plot_png(report: TreeReport, dpi: int = 150) -> bytes:
    """Return the plot of a tree as a PNG image."""
    figure, image = Figure(figsize=(4.6, 3.8)), io.BytesIO()
    axes = figure.add_axes((0.17, 0.14, 0.79, 0.76))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # undefined values, glyphs the font lacks
        (_one_input if len(report.inputs) == 1 else _two_inputs)(axes, report)
        axes.set_xlim(report.lower[0], report.upper[0])
        axes.set_xlabel(_axis_label(report.inputs[0]), parse_math=False)
        figure.legend(loc="upper center", ncols=3, frameon=False, fontsize=9)
        figure.savefig(image, format="png", dpi=dpi)
    return image.getvalue()


def plot_html(report: TreeReport) -> str:
    """Return the plot of a tree as an <img> element that holds its own data."""
    data = base64.b64encode(plot_png(report)).decode()
    return f'<img width="460" height="380" alt="The samples and the leaves" src="data:image/png;base64,{data}">'
