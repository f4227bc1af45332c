"""How the graph stores its nodes."""

import math
import pickle

import pytest

from octagon_cli.model.graph import Graph


def test_equal_expressions_share_a_node_as_the_table_grows():
    graph = Graph()

    def build():
        return [graph.apply("exp", graph.scale(k + 2, graph.variable(k % 7), -0.0)) for k in range(5000)]

    assert build() == build() and len(graph) == 10_007
    assert graph.constant(math.inf) == graph.constant(math.nan) != graph.constant(0) == graph.constant(-0.0)


def test_a_copy_has_the_same_nodes():
    graph = Graph()
    root = graph.call("f", [graph.sum([(2.0, graph.variable(3))], 1.5), graph.constant(4)], 1)
    copy = pickle.loads(pickle.dumps(graph))
    assert (copy.op, list(copy.args)) == (["var", "sum", "const", "call"], [(), (0,), (), (1, 2)])
    assert list(copy.data) == [3, ((2.0,), 1.5), 4.0, ("f", 1)] and copy.call("f", [1, 2], 1) == root


@pytest.mark.parametrize("node", [-2, 1, 10**9])
def test_a_node_that_does_not_exist_is_an_error(node):
    graph = Graph()
    graph.variable(0)
    for use in (graph.flat, graph.affine, graph.value_of, graph.args.__getitem__, lambda a: graph.add(0, a)):
        with pytest.raises(IndexError):
            use(node)
