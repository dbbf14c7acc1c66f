"""The structure of the source, found by parsing it: its layers, its imports and its names."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = "fem_joint"
SOURCE = Path(__file__).resolve().parents[1] / PACKAGE

# Top-level modules that any layer may import, and that import no layer.
HELPERS = {"errors", "plausibility", "registry", "runtime", "schema", "version", "views", "wording"}
UNDER_ANALYSIS = {"materials", "reliability", "tables", "case", "layouts", "geometry", "xray", "meshing"}
UNDER_ANALYSIS |= {"solver", "fatigue"}
UP_TO_ANALYSIS = UNDER_ANALYSIS | {"analysis"}
UNDER_REPORT = UP_TO_ANALYSIS | {"custom", "decks", "lab", "sweeps", "drafts", "boards"}
MAY_IMPORT = {
    **{helper: set() for helper in HELPERS},
    "materials": set(),
    "reliability": set(),
    "tables": set(),
    "case": {"materials", "reliability", "tables"},
    "layouts": {"tables"},
    "geometry": {"case", "layouts", "materials", "tables"},
    "xray": {"geometry", "case", "tables"},
    "meshing": {"geometry", "case"},
    "solver": {"materials"},
    "fatigue": {"materials"},
    "analysis": UNDER_ANALYSIS,
    "custom": UP_TO_ANALYSIS,
    "decks": UP_TO_ANALYSIS,
    "lab": UP_TO_ANALYSIS,
    "sweeps": UP_TO_ANALYSIS,
    "drafts": {"case", "layouts", "geometry", "xray", "tables"},
    "boards": UP_TO_ANALYSIS | {"drafts", "sweeps"},
    "report": UNDER_REPORT,
    "plugins": UNDER_REPORT,
    "api": UNDER_REPORT | {"report"},
    "__init__": UNDER_REPORT | {"report", "api", "plugins"},
    "cli": UNDER_REPORT | {"report", "api"},
    "__main__": {"cli"},
}

VAGUE_NAMES = {"own", "whole", "twin", "sound"}
# A study's factor has the released key `whole`, which asks for whole numbers.
RELEASED_KEY, RELEASED_KEY_LAYER = "whole", "sweeps"


def module_name(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


def layer_of(module):
    """The package or module directly under fem_joint that holds this one."""
    return module.split(".")[1] if "." in module else "__init__"


PATHS = {module_name(path): path for path in sorted(SOURCE.rglob("*.py"))}


def place(module, line):
    return f"{PATHS[module].relative_to(SOURCE.parent).as_posix()}:{line}"


def imported_names(node, package):
    """The absolute dotted names that this node imports, if it is an import or an `import_module` of a literal."""
    match node:
        case ast.Import(names=aliases):
            return [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, names=aliases, level=level):
            origin = resolve_name("." * level + (module or ""), package)
            return [f"{origin}.{alias.name}" for alias in aliases]
        case ast.Call(func=ast.Name(id="import_module" | "__import__") | ast.Attribute(attr="import_module")):
            arguments = dict(zip(("name", "package"), node.args, strict=False))
            arguments |= {keyword.arg: keyword.value for keyword in node.keywords}
            name, anchor = (getattr(arguments.get(key), "value", None) for key in ("name", "package"))
            if isinstance(name, str):
                return [resolve_name(name, anchor if isinstance(anchor, str) else package)]
    return []


def modules_loaded(name, importer):
    """Our modules that importing this name depends on: its home, and the packages entered on the way there."""
    parts = name.split(".")
    on_the_way = [module for end in range(len(parts)) if (module := ".".join(parts[: end + 1])) in PATHS]
    # The root package loads its other names lazily, so its version is there before any of them.
    if not on_the_way or name == f"{PACKAGE}.__version__":
        return []
    *packages, home = on_the_way
    return [*(package for package in packages if not f"{importer}.".startswith(f"{package}.")), home]


@pytest.fixture(scope="module")
def trees():
    return {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}


@pytest.fixture(scope="module")
def imports(trees):
    """For each module, those of ours that it imports and a line that does so. Lazy and type-only imports count."""
    found = {}
    for module, tree in trees.items():
        package = module if PATHS[module].name == "__init__.py" else module.rpartition(".")[0]
        found[module] = {
            loaded: node.lineno
            for node in ast.walk(tree)
            for name in imported_names(node, package)
            for loaded in modules_loaded(name, module)
            if loaded != module
        }
    return found


def test_every_package_has_a_layer():
    assert set(map(layer_of, PATHS)) == MAY_IMPORT.keys(), "Give each its place in MAY_IMPORT, and in the docs."


def test_no_folder_holds_more_than_20_modules():
    folders = [SOURCE, *(SOURCE.with_name(name) for name in ("tests", "scripts", "benchmarks"))]
    modules = Counter(path.parent for folder in folders for path in folder.rglob("*.py"))
    assert {folder: count for folder, count in modules.items() if count > 20} == {}


def test_each_layer_imports_only_what_it_may(imports):
    breaches = [
        f"{place(module, line)} imports {imported}"
        for module, lines in imports.items()
        for imported, line in lines.items()
        if layer_of(imported) not in {layer_of(module), *HELPERS, *MAY_IMPORT.get(layer_of(module), ())}
    ]
    assert not breaches, "\n".join(breaches)


def test_no_modules_import_each_other_in_a_circle(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])), pytrace=False)


def identifier_of(node):
    """The name of the variable, argument, attribute or function that this node binds or reads, if any."""
    if isinstance(node, ast.alias):
        return node.asname or node.name
    fields = (getattr(node, field, None) for field in ("id", "arg", "attr", "name", "rest"))
    return next((value for value in fields if isinstance(value, str)), "")


def uses_of_the_released_key(tree):
    """The nodes that declare the key in a class, or read it as an attribute."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            yield from (
                line.target
                for line in node.body
                if isinstance(line, ast.AnnAssign) and identifier_of(line.target) == RELEASED_KEY
            )
        elif isinstance(node, ast.Attribute) and node.attr == RELEASED_KEY and isinstance(node.ctx, ast.Load):
            yield node


def test_no_name_is_a_vague_word(trees):
    offenders = []
    for module, tree in trees.items():
        released = set(uses_of_the_released_key(tree)) if layer_of(module) == RELEASED_KEY_LAYER else set()
        offenders += [
            f"{place(module, node.lineno)}: {identifier_of(node)}"
            for node in ast.walk(tree)
            if identifier_of(node).strip("_").lower() in VAGUE_NAMES and node not in released
        ]
    assert not offenders, "Say what each of these is:\n" + "\n".join(offenders)
