"""Find the independent components of a model: parts that share no open variable, row or term of the objective."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.presolve.interval_form import Enclosures, IntervalForm, underestimate
from octagon_cli.presolve.standard import Standard

MOST_COMPONENTS = 64  # beyond this number, several are taken together
DOMINANT = 0.8  # a component with more of the nonlinear and discrete variables is as hard as the whole model


class Component(NamedTuple):
    """A component is a standard form in which all variables are fixed but those that `own` marks."""

    standard: Standard
    own: Array


def _groups(standard: Standard, links: list[list[int]]) -> Array:
    """Return each variable's group, so that the variables of a link are in one group. A fixed variable has −1.

    Components that are plain LPs join the first group.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    size, is_open = len(standard.lower), standard.lower < standard.upper
    edges = np.array([(a, b) for link in links for a, b in zip(link, link[1:])], int).reshape(-1, 2)
    labels = connected_components(coo_matrix((np.ones(len(edges)), edges.T), (size, size)), directed=False)[1]
    hard = np.unique(labels[is_open & (standard.nonlinear | standard.choices)])
    group = np.zeros(size, int)
    group[hard] = np.arange(len(hard)) % MOST_COMPONENTS
    return np.where(is_open, group[labels], -1)


def components(standard: Standard) -> list[Component]:
    """Return components whose optima sum to at most the model's, or none if splitting the model would gain little."""
    problem, graph, is_open = standard.problem, standard.problem.graph, standard.lower < standard.upper
    objective = IntervalForm.of(graph, standard.exact_objective)
    in_rows = [graph.variables_of(row.body) for row in problem.rows]
    in_terms, in_sets = [graph.variables_of(node) for node in objective.weights], [sos.members for sos in problem.sos]
    links = [[k for k in link if is_open[k]] for link in (*in_rows, *in_terms, *in_sets)]
    group = _groups(standard, links)
    sizes = np.bincount(group[is_open & (standard.nonlinear | standard.choices)], minlength=1)
    if sizes.max() >= DOMINANT * sizes.sum():
        return []
    homes = iter([group[link[0]] if link else 0 for link in links])
    rows = [(next(homes), row) for row in problem.rows]
    terms = [(next(homes), node) for node in objective.weights]
    sets = [(next(homes), sos) for sos in problem.sos]
    ranges, found = Enclosures(graph, standard.propagator.ranges(standard.enclose(standard.lower, standard.upper))), []
    for g in range(len(sizes)):
        form = IntervalForm((node, objective.weights[node]) for home, node in terms if home == g)
        form.constant = form.constant if g else objective.constant
        if (cost := underestimate(graph, form, ranges)) is None or math.isnan(graph.value_of(cost) or 0):
            return []
        foreign = is_open & (group != g)
        lower, upper = np.where(foreign, 0.0, (standard.lower, standard.upper))
        part = replace(
            problem,
            rows=tuple(row for home, row in rows if home == g),
            objective=cost,
            lower=np.where(foreign, 0.0, problem.lower),
            upper=np.where(foreign, 0.0, problem.upper),
            sos=tuple(sos for home, sos in sets if home == g),
            semicontinuous=tuple(k for k in problem.semicontinuous if not foreign[k]),
        )
        found.append(
            Component(replace(standard.restated(part), lower=lower, upper=upper, exact_objective=cost), group == g)
        )
    return found
