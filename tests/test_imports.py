"""No module imports itself by any route: at its top, in a function or for type checking."""

import grimp


def test_there_is_no_import_circle():
    graph = grimp.build_graph("skate_assess", cache_dir=None)
    circles = [
        " -> ".join([module, *back])
        for module in sorted(graph.modules)
        for imported in graph.find_modules_directly_imported_by(module)
        if (back := graph.find_shortest_chain(imported, module))
    ]
    assert not circles
