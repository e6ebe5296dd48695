"""What pyproject.toml, requirements.txt and the workflows declare."""

import ast
import re
import sys

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import tasks

LISTS = {name: list(map(Requirement, lines)) for name, lines in tasks.declared().items()}
FOR_USERS = LISTS["package"] + LISTS["gpy"] + LISTS["dask"]
# Colab's runtime of February 2026, from googlecolab/backend-info. Later ones have later versions.
COLAB = {
    "anywidget": "0.9.21", "charset-normalizer": "3.4.4", "cloudpickle": "3.1.2",
    "distributed": "2026.1.1", "ipython": "7.34.0", "ipywidgets": "7.7.1", "joblib": "1.5.3",
    "matplotlib": "3.10.0", "numpy": "2.0.2", "openpyxl": "3.1.5", "pandas": "2.2.2",
    "pillow": "11.3.0", "scipy": "1.16.3", "threadpoolctl": "3.6.0", "tqdm": "4.67.3",
}  # fmt: skip
NOT_IN_COLAB = {"casadi", "daqp", "GPy", "tclab"}
# The first major version of each action that runs on Node 24. GitHub's runners drop Node 20.
ON_NODE_24 = {"checkout": 5, "setup-python": 6, "upload-pages-artifact": 5, "deploy-pages": 5}


@pytest.mark.parametrize("wanted", FOR_USERS, ids=lambda wanted: wanted.name)
def test_a_dependency_has_a_floor_that_leaves_colab_as_it_is(wanted):
    assert [bound.operator for bound in wanted.specifier] == [">="]
    assert wanted.name in NOT_IN_COLAB or COLAB[wanted.name] in wanted.specifier


def test_every_library_that_the_package_imports_is_a_dependency_and_gpy_is_not():
    imported = set()
    for path in (tasks.ROOT / "gpmlmpc_lite").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    libraries = imported - sys.stdlib_module_names - {"gpmlmpc_lite"}
    # anywidget's interface is made of traitlets, so that comes with it.
    comes_with = {"PIL": "pillow", "mpl_toolkits": "matplotlib", "traitlets": "anywidget"}
    comes_with["serial"] = "tclab"  # only to list the ports that tclab would open
    needed = {canonicalize_name(comes_with.get(name, name)) for name in libraries}
    assert "numpy" in needed and "gpy" not in needed
    assert needed <= {canonicalize_name(wanted.name) for wanted in LISTS["package"]}


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (tasks.ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [line.split()[0].split("==") for line in lines if not line.startswith("#")]
    for wanted in sum(LISTS.values(), []):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    assert dict(pins)["jupyter-book"].startswith("1.")


@pytest.mark.parametrize("workflow", ["pages.yml", "tests.yml"])
def test_no_action_runs_on_node_20(workflow):
    text = (tasks.ROOT / ".github/workflows" / workflow).read_text(encoding="utf-8")
    actions = re.findall(r"uses: actions/([\w-]+)@v(\d+)", text)
    assert len(actions) == text.count("uses:") > 0
    assert [name for name, major in actions if int(major) < ON_NODE_24[name]] == []
