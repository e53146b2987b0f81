"""Graphs as others publish them: their own coding of sex, default values and weights."""

import networkx as nx
import pytest

from tbmix.network import assortativity, label_sexes, rewire


def graphml(name="sex", kind="double", values=("1.0", "1.0", "2.0", "2.0"), default="", weight=""):
    """A path of four people. An empty value is left to the default."""

    def tag(element, value):
        return f"<{element}>{value}</{element.split()[0]}>" if value else ""

    own, heavy = 'data key="s"', tag('data key="w"', weight)
    nodes = "".join(f'<node id="n{i}">{tag(own, v)}</node>' for i, v in enumerate(values))
    edges = "".join(f'<edge source="n{i}" target="n{i + 1}">{heavy}</edge>' for i in range(3))
    return nx.parse_graphml(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        f'<key id="s" for="node" attr.name="{name}" attr.type="{kind}">{tag("default", default)}'
        '</key><key id="w" for="edge" attr.name="weight" attr.type="double"/>'
        f'<graph edgedefault="undirected">{nodes}{edges}</graph></graphml>'
    )


@pytest.mark.parametrize(
    ("graph", "attribute", "male", "female"),
    [
        (graphml(), "sex", 1, 2),
        (graphml("gender", "string", "1122"), "gender", 1.0, 2.0),
        (graphml("sexe", "string", "HhFF"), "sexe", "h", "f"),
        (graphml(values=("", "", "2", "2"), default="1"), "sex", 1, 2),
    ],
)
def test_the_caller_names_the_attribute_and_its_coding(graph, attribute, male, female):
    before = dict(graph.nodes(data=attribute))
    labelled = label_sexes(graph, attribute, male=male, female=female)
    assert [sex for _, sex in labelled.nodes(data="sex")] == ["male", "male", "female", "female"]
    assert dict(graph.nodes(data=attribute)) == before


def test_a_coding_is_never_guessed():
    with pytest.raises(ValueError, match="label_sexes"):
        assortativity(graphml())
    with pytest.raises(ValueError, match="'n2' has sex 2.0, not 1 or 0"):
        label_sexes(graphml(), male=1, female=0)
    with pytest.raises(ValueError, match="must differ"):
        label_sexes(graphml(), male=1, female="1.0")


def test_default_values_need_no_labelling_and_survive_rewiring():
    graph = graphml(kind="string", values=("", "", "F", "F"), default="M")
    assert assortativity(rewire(graph, 1 / 3)) == assortativity(graph) == pytest.approx(1 / 3)


def test_weights_are_ignored_with_a_warning(recwarn):
    plain = assortativity(graphml(kind="string", values="MMFF", weight="1"))
    assert not recwarn
    with pytest.warns(UserWarning, match="weights are ignored"):
        assert assortativity(graphml(kind="string", values="MMFF", weight="2.5")) == plain
