"""Shape graphs in Graphviz's language."""

from collections.abc import Iterator

from rddsa._engine.standalone.shapes import THIS
from rddsa._frontend.classfile.names import java_name, simple_name
from rddsa._provers.shapes.graph import FIRST_NODE, NULL, Graph
from rddsa._report.text import printable


def _quoted(*lines: str) -> str:
    return '"' + "\\n".join(printable(line).replace("\\", "\\\\").replace('"', '\\"') for line in lines) + '"'


def as_dot(name: str, graphs: list[Graph]) -> Iterator[str]:
    """A summary has a double border, a shared node says so, and a link that may not be there is dashed."""
    yield f"digraph {_quoted(java_name(name))} {{"
    yield "  rankdir=LR; node [shape=box, style=rounded];"
    for number, graph in enumerate(graphs, 1):
        yield f'  subgraph cluster_{number} {{ label="shape {number}";'
        for node, about in graph.nodes.items():
            label = [THIS if node == graph.roots[THIS] else simple_name(about.cls)]
            label += sorted(f"shared by {' and '.join(sorted(ref.name for ref in pair))}" for pair in about.sharing)
            shading = ', style="rounded,filled"' if about.sharing else ""
            borders = 2 if about.is_summary else 1
            yield f"    n{number}_{node} [label={_quoted(*label)}, peripheries={borders}{shading}];"
        for node, fields in graph.edges.items():
            for position, (ref, targets) in enumerate(fields.items()):
                for target in (target for target in targets if target >= FIRST_NODE or target == NULL):
                    end = f"n{number}_{target}" if target != NULL else f"null{number}_{node}_{position}"
                    if target == NULL:
                        yield f'    {end} [label="null", shape=plain];'
                    style = "solid" if len(targets) == 1 else "dashed"
                    yield f"    n{number}_{node} -> {end} [label={_quoted(ref.name)}, style={style}];"
        yield "  }"
    yield "}"
