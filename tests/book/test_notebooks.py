"""What must hold of the book's sources, without executing them."""

import ast
import re
import symtable

import pytest
from IPython.core.inputtransformer2 import TransformerManager
from nbformat.v4 import new_code_cell, new_markdown_cell

from tools.book import BOOK, ROOT
from tools.book.cells import tags
from tools.book.claims import is_assertion, is_claim
from tools.book.execution import code_cells, read
from tools.book.pages import pages
from tools.course.exercises import chapters

every_notebook = pytest.mark.parametrize("path", sorted(BOOK.glob("*.ipynb")), ids=lambda p: p.stem)
every_chapter = pytest.mark.parametrize("path", chapters(), ids=lambda p: p.stem)
every_page = pytest.mark.parametrize(
    "path", sorted([*BOOK.glob("*.ipynb"), *BOOK.rglob("*.md")]), ids=lambda p: p.stem
)

# Words for which the field has a term of its own. Those with an everyday use too, such as "reach"
# and "fine", are matched only as nouns.
PRIVATE_WORDS = re.compile(
    r"\b(?:doubts?|bumps?|for sale|shak(?:e[sn]?|ing)|jogging|leash|curiosity|backbones?|habits?"
    r"|yardsticks?|Taylor['’]s rule|Radau instants?|the reach(?! of)"
    r"|pass(?:e[sd]|ing)? (?:an?|the|its|their|any|no) (?:\w+ )?limits?"
    r"|fine[sd]|(?:a|the) fine(?=[.,;:]| (?:of|for|on|is)\b))\b",
    re.IGNORECASE,
)


def test_the_contents_list_every_page():
    sources = [*BOOK.glob("*.ipynb"), *BOOK.rglob("*.md")]
    assert {path.with_suffix(".html") for path in sources} == {ROOT / page for page in pages()}


@every_notebook
def test_notebooks_are_stored_without_outputs(path):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(read(path)))


def globals_read(table):
    names = set(table.get_globals()) if isinstance(table, symtable.Function) else set()
    return names.union(*map(globals_read, table.get_children()))


def rebound_under_widgets(sources):
    """Names that a widget's function reads when it is moved, and that a later cell assigns."""
    reads, watched, rebound = {}, set(), set()
    for source in sources:
        table = symtable.symtable(source, "cell", "exec")
        rebound |= watched & {s.get_name() for s in table.get_symbols() if s.is_assigned()}
        reads |= {child.get_name(): globals_read(child) for child in table.get_children()}
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "explore":
                draw = node.args[0]
                names = reads.get("lambda" if isinstance(draw, ast.Lambda) else ast.unparse(draw))
                while names:
                    watched |= names
                    names = {read for name in names for read in reads.get(name, ())} - watched
    return rebound


def test_rebinding_is_found_through_helpers():
    widget = "def helper(): return X\ndef draw(ax, Y=Y): helper(), Y\nexplore(draw)"
    assert rebound_under_widgets(["X = Y = 0", widget, "X = Y = 1"]) == {"X"}


@every_notebook
def test_no_later_cell_changes_what_a_widget_draws(path):
    sources = [TransformerManager().transform_cell(cell.source) for cell in code_cells(read(path))]
    assert rebound_under_widgets(sources) == set()


def tree_of(cell):
    return ast.parse(TransformerManager().transform_cell(cell.source))


def calls(tree, name):
    found = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in found if re.fullmatch(name, ast.unparse(call.func))]


def strings(tree):
    """In the order of the source."""
    if isinstance(tree, ast.Constant) and isinstance(tree.value, str):
        return [tree.value]
    return [text for child in ast.iter_child_nodes(tree) for text in strings(child)]


def figure_faults(cells, chapter):
    faults, numbers, prose = [], [], []
    for cell in cells:
        if cell.cell_type == "markdown":
            prose.append(cell.source)
            continue
        tree = tree_of(cell)
        said = [text for call in calls(tree, "say") for text in strings(call)]
        prose += said
        labels = (re.match(r"Figure (\d+\.\d+)\.", t) for t in strings(tree) if t not in said)
        labels = [label[1] for label in labels if label]
        if "solution" in tags(cell):
            faults += [f"Figure {label} is in a solution" for label in labels]
        else:
            numbers += labels
        for call in calls(tree, r"show|explore|interactive\.\w+"):
            given = [word.value for word in call.keywords if word.arg == "caption"] + call.args[2:]
            if not given:
                faults.append(f"no caption: {ast.unparse(call)[:60]}")
            elif "solution" not in tags(cell) and (text := strings(given[0])):
                faults += [] if text[0].startswith("Figure ") else [f"no number: {text[0][:60]}"]
    if not numbers or numbers != [f"{chapter}.{k + 1}" for k in range(len(numbers))]:
        faults.append(f"the figures are numbered {numbers}")
    text = " ".join(" ".join(prose).split())
    lists = re.findall(r"[Ff]igures? ((?:\d+\.\d+(?:,? and |, | to |–)?)+)", text)
    cited = set(re.findall(r"\d+\.\d+", " ".join(lists)))
    own = {number for number in cited if number.startswith(f"{chapter}.")}
    faults += [f"Figure {n} is not referred to" for n in numbers if n not in cited]
    return faults + [f"Figure {n} does not exist" for n in sorted(own - set(numbers))]


@pytest.mark.parametrize(
    ("second", "prose", "faults"),
    [
        ("caption=f'Figure 5.2. {n}'", "Figures 5.1 and\n5.2, like Figure 3.9", []),
        ("caption='Figure 5.2. B'", "Figure 5.1", ["Figure 5.2 is not referred to"]),
        ("caption='Figure 5.3.'", "Figures 5.1, 5.3", ["the figures are numbered ['5.1', '5.3']"]),
        ("caption='B'", "Figures 5.1, 5.2", ["no number: B", "Figure 5.2 does not exist"]),
        ("alt='B'", "Figure 5.1", ["no caption: explore(f, alt='B')"]),
    ],
)
def test_faults_in_figures_are_found(second, prose, faults):
    code = new_code_cell(f"show(f, caption='Figure 5.1. A')\nexplore(f, {second})")
    assert figure_faults([code, new_markdown_cell(prose)], 5) == faults


@every_chapter
def test_figures_are_numbered_in_order_and_referred_to(path):
    assert figure_faults(read(path).cells, int(path.name[:2])) == []


def uses(node):
    """Each ("read" or "bind", global name) of a piece of code, in the order in which it runs."""
    if isinstance(node, ast.Name):
        return [("read" if isinstance(node.ctx, ast.Load) else "bind", node.id)]
    if isinstance(node, ast.alias):
        return [("bind", (node.asname or node.name).partition(".")[0])]
    parts = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Assign | ast.NamedExpr):
        parts.sort(key=lambda part: part is not node.value)
    elif isinstance(node, ast.For):
        parts.sort(key=lambda part: part is not node.iter)
    found = [use for part in parts for use in uses(part)]
    if isinstance(node, ast.AugAssign):
        return [("read", name) for _, name in found] + found
    if isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store):
        return found + [("bind", found[0][1])]
    named = isinstance(node, ast.FunctionDef | ast.ClassDef)
    if named or isinstance(node, ast.Lambda) or hasattr(node, "generators"):
        own = {name for kind, name in found if kind == "bind"}
        own |= {part.arg for part in ast.walk(node) if isinstance(part, ast.arg)}
        found = [use for use in found if use[1] not in own]
    return found + [("bind", node.name)] if named else found


def leaks(cells):
    """Names that a claim was the last to bind when another cell, or its function, reads them."""
    claimed, inside, found = set(), {}, set()
    for cell in cells:
        for statement in tree_of(cell).body:
            if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                inside[statement.name] = {name for _, name in uses(statement)}
            for kind, name in uses(statement):
                if kind == "bind":
                    (claimed.add if is_claim(cell) else claimed.discard)(name)
                elif not is_claim(cell):
                    reached = {name}
                    while more := {n for r in reached for n in inside.get(r, ())} - reached:
                        reached |= more
                    found |= reached & claimed
            if is_claim(cell) and calls(statement, r"rng\.\w+"):  # a draw changes the generator
                claimed.add("rng")
    return found


def claim_faults(cells):
    faults = [f"{name} comes from a claim" for name in sorted(leaks(cells))]
    for cell in cells:
        tree = tree_of(cell)
        assertions = [ast.unparse(node) for node in ast.walk(tree) if is_assertion(node)]
        if not is_claim(cell):
            faults += [f"outside a claim: {text}" for text in assertions]
            continue
        if not assertions or tags(cell) - {"solution"} != {"claim", "hide-input"}:
            faults.append(f"not a folded check: {cell.source[:60]}")
        shown = r"say|show|explore|print|display|(interactive|style|plots|plt)\.\w+"
        faults += [f"shown by a claim: {ast.unparse(call)[:60]}" for call in calls(tree, shown)]
    return faults


@pytest.mark.parametrize(
    ("claim", "after", "fault"),
    [
        ("x = 1; assert x", "x = 2; print(x, [y for y in z])", None),
        ("assert all(x for x in z)", "print(x)", None),
        ("x = 1; assert x", "x = x + 1", "x comes from a claim"),
        ("x[0] = 1; assert x", "print(x)", "x comes from a claim"),
        ("for x in z: assert x", "draw()", "x comes from a claim"),
        ("import x; assert x", "x += 1", "x comes from a claim"),
        ("assert x", "for y in z: assert y", "outside a claim: assert y"),
        ("assert x", "np.testing.assert_equal(x)", "outside a claim: np.testing.assert_equal(x)"),
        ("assert x; show(x)", "", "shown by a claim: show(x)"),
        ("assert rng.normal()", "rng.normal()", "rng comes from a claim"),
        ("y = 1", "", "not a folded check: y = 1"),
    ],
)
def test_faults_in_claims_are_found(claim, after, fault):
    before = new_code_cell("x = 0\ndef helper(): return x\ndef draw(): helper()")
    check = new_code_cell(claim, metadata={"tags": ["hide-input", "claim"]})
    assert claim_faults([before, check, new_code_cell(after)]) == ([fault] if fault else [])


@every_notebook
def test_claims_stand_apart_so_that_a_chapter_is_the_same_without_them(path):
    assert claim_faults(code_cells(read(path))) == []


def words_of(path):
    """All that a page says, in Markdown and in its code's sentences, less the names of code."""
    if path.suffix == ".md":
        texts = [path.read_text(encoding="utf-8")]
    else:
        cells = read(path).cells
        texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
        code = (tree_of(cell) for cell in cells if cell.cell_type == "code")
        texts += [text for tree in code for text in strings(tree) if " " in text]
    return " ".join(" ".join(re.sub(r"(?s)(`+).*?\1", "", text) for text in texts).split())


def misnumbered_links(text):
    links = re.findall(r"\[([^\[\]]+)\]\((?:\.\./)?(\d\d)_\w+\.ipynb", text)
    named = ((re.search(r"(?:[Cc]hapter |^(?=\d+$))(\d+)", words), to) for words, to in links)
    return [
        f"[{name.string}] leads to {to}" for name, to in named if name and int(name[1]) != int(to)
    ]


def test_a_misnumbered_link_is_found():
    text = "[Chapter 7](07_a.ipynb) [chapter 6](../07_a.ipynb#b) [8](09_a.ipynb) [a](01_a.ipynb)"
    assert misnumbered_links(text) == ["[chapter 6] leads to 07", "[8] leads to 09"]


@every_page
def test_a_link_names_the_chapter_that_it_leads_to(path):
    assert misnumbered_links(words_of(path)) == []


def test_private_words_are_told_from_everyday_ones():
    text = "On a fine grid we reach it, pass the upper limit and pay a fine."
    assert PRIVATE_WORDS.findall(text) == ["pass the upper limit", "a fine"]


@every_page
def test_a_page_uses_the_terms_of_the_field(path):
    text = words_of(path)
    found = PRIVATE_WORDS.finditer(text)
    assert [text[max(0, word.start() - 30) : word.end() + 30] for word in found] == []
