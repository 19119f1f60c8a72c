"""No modules of the package import each other in a circle, not even inside a function."""

import grimp
import networkx as nx
import pytest

KERNELS = "dypdl_tools.solve.kernels"
#: The only imports that may close a circle, each for an annotation alone.
ONLY_FOR_TYPES = [
    (f"{KERNELS}.interface", f"{KERNELS}.rows"),
    (f"{KERNELS}.llvm.emit.knapsacks", f"{KERNELS}.llvm.emit.function"),
    (f"{KERNELS}.llvm.emit.vectors", f"{KERNELS}.llvm.emit.function"),
    (f"{KERNELS}.llvm.ir.greedy", f"{KERNELS}.llvm.ir.lowering"),
]


@pytest.mark.parametrize("with_annotations", [False, True])
def test_imports_form_no_circle(with_annotations):
    package = grimp.build_graph(
        "dypdl_tools", exclude_type_checking_imports=not with_annotations, cache_dir=None
    )
    graph = nx.DiGraph(
        {name: package.find_modules_directly_imported_by(name) for name in package.modules}
    )
    graph.remove_edges_from(ONLY_FOR_TYPES if with_annotations else [])
    assert graph.has_edge("dypdl_tools.lint.catalogue", "dypdl_tools.lint.checker")
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []
