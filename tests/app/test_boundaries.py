"""The pages use only names that ipcore offers them."""

import ast

from ipcore.cli.launcher import app_script


def private_uses(source):
    """The private names that `source` imports, or reads from any object other than `self` (or `os._exit`)."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "os"):
            names.append(node.attr)
        elif isinstance(node, ast.ImportFrom):
            names += [alias.name for alias in node.names]
    return [name for name in names if name.startswith("_") and not name.endswith("__")]


def test_no_page_uses_a_private_name_of_another_object():
    scripts = list(app_script().parent.glob("pages/**/*.py"))
    found = {str(script): private_uses(script.read_text(encoding="utf-8")) for script in scripts}
    assert scripts and not {script: names for script, names in found.items() if names}


def test_the_check_finds_private_names():
    assert private_uses("from a import _b\nresult._keys, self._own, result.__name__") == ["_b", "_keys"]
