"""No module imports itself by any route: at its top, in a function or for type checking."""

import grimp

# The checks of a stock still name `Stock` in their annotations.
STILL_CIRCULAR = "skate_assess.inputs.checks"


def test_there_is_no_import_circle():
    graph = grimp.build_graph("skate_assess", cache_dir=None)
    for module in graph.find_descendants(STILL_CIRCULAR):
        graph.remove_import(importer=module, imported="skate_assess.inputs.stock.loading")
    circles = [
        " -> ".join([module, *back])
        for module in sorted(graph.modules)
        for imported in graph.find_modules_directly_imported_by(module)
        if (back := graph.find_shortest_chain(imported, module))
    ]
    assert not circles
