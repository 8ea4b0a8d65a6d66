"""Every mutant of the textbook code: mechanical ones from its syntax tree, and the listed slips.

An id reads `ESTIMATOR/PLACE/CHANGE`. A mechanical mutant's id quotes the code before and after,
not a line number, so it survives edits elsewhere in the file.
"""

import ast
import functools
import warnings
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mutation import slips
from mutation.comparison import FUNCTIONS, first_difference

SOURCE = Path(__file__).with_name("textbook.py").read_text(encoding="utf-8")
DROPPED = Path(__file__).with_name("dropped.txt")

# These only steer the steps: a change to them costs time or picks another path, and no more.
STEERING = {"walk", "tyler_cost", "cg_cost", "newton_direction", "conjugate_gradients"}

OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult, ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult],
}
COMPARISONS = {
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.Gt],
    ast.GtE: [ast.Gt, ast.Lt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq, ast.Gt],
}
ATTRIBUTES = {
    "any": "all",
    "ceil": "floor",
    "max": "min",
    "maximum": "minimum",
    "sum": "mean",
    "mean": "sum",
    "log": "log10",
    "log1p": "log",
    "exp": "exp2",
    "real": "imag",
    "ones_like": "copy",
}
NAMES = {"m": "n", "n": "d", "d": "m", "w": "alpha", "cg_score": "lengths", "complex": "float"}
WRAPPERS = {"nonzero_rows", "directions", "np.abs", "math.sqrt", "np.sort"}


@dataclass(frozen=True)
class Mutant:
    id: str
    function: str
    source: str

    def difference(self):
        """A small case that it gets wrong, or None. A slip may need a rare one."""
        return first_difference(self.build(), self.function, 900 if "/slip/" in self.id else 240)

    def build(self):
        estimator = load(self.source)[self.function]

        def candidate(samples, prior, alpha, p=1):
            with warnings.catch_warnings(action="ignore"):
                return estimator(samples, prior, alpha, p)

        return candidate


def load(source):
    """The names that the source defines, in a namespace of their own."""
    namespace = {}
    exec(source, namespace)
    return namespace


def replacements(node, local_names):
    """The nodes that a slip of the hand could put in this one's place."""
    match node:
        case ast.BinOp(left, op, right):
            yield from (ast.BinOp(left, other(), right) for other in OPERATORS[type(op)])
            if isinstance(op, ast.MatMult):
                yield ast.BinOp(right, op, left)
            elif isinstance(right, ast.Constant | ast.Name):
                yield left
        case ast.Compare(left, [op], rights):
            yield from (ast.Compare(left, [other()], rights) for other in COMPARISONS[type(op)])
        case ast.UnaryOp(ast.USub(), operand):
            yield operand
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield from map(ast.Constant, [value // 10] if value > 10 else [value + 1, value - 1])
        case ast.Constant(float(value)):
            yield from map(ast.Constant, [1e-2] if value < 1e-6 else [2 * value, 1.001 * value])
        case ast.Call(ast.Attribute(value, "conj")):
            yield value
        case ast.Call(function, [argument]) if ast.unparse(function) in WRAPPERS:
            yield argument
        case ast.Attribute(value, "T"):
            yield value
            yield ast.parse(f"({ast.unparse(node)}).conj()", mode="eval").body
        case ast.Attribute(value, name) if name in ATTRIBUTES:
            yield ast.Attribute(value, ATTRIBUTES[name])
        case ast.Name(name, ast.Load()) if name in NAMES:
            if NAMES[name] in local_names or name not in local_names:
                yield ast.Name(NAMES[name])
        case ast.If() | ast.AugAssign() | ast.Break():
            yield ast.Pass()
        case ast.Assign([ast.Name(name)], value) if name in names_in(value):
            yield ast.Pass()


def names_in(tree):
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def local_names_of(definition):
    stored = (node for node in ast.walk(definition) if isinstance(node, ast.Name))
    names = {node.id for node in stored if isinstance(node.ctx, ast.Store)}
    return names | {argument.arg for argument in definition.args.args}


def splice(node, replacement):
    lines = SOURCE.encode().splitlines(keepends=True)  # the tree counts columns in bytes
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    text = ast.unparse(replacement)
    return before.decode() + (f"({text})" if isinstance(node, ast.expr) else text) + after.decode()


def quote(node):
    text = ast.unparse(node).splitlines()[0].replace(" ", "")
    return text if len(text) <= 44 else f"{text[:21]}..{text[-21:]}"


def reached_from(name, definitions):
    called = (names_in(definitions[name]) & set(definitions)) - {name}
    return {name}.union(*(reached_from(other, definitions) for other in called))


def mechanical():
    """A helper's mutant goes to just one of the estimators that call it, chosen by its name."""
    tree = ast.parse(SOURCE)
    definitions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    seen = Counter()
    for place, definition in definitions.items():
        if place in STEERING:
            continue
        callers = [name for name in FUNCTIONS if place in reached_from(name, definitions)]
        local_names = local_names_of(definition)
        for node in (node for statement in definition.body for node in ast.walk(statement)):
            for replacement in replacements(node, local_names):
                name = f"{place}/{quote(node)}=>{quote(replacement)}"
                seen[name] += 1
                name += f"#{seen[name]}" if seen[name] > 1 else ""
                function = callers[zlib.crc32(name.encode()) % len(callers)]
                yield Mutant(f"{function}/{name}", function, splice(node, replacement))


def planted():
    for function, name, old, new in slips.substitutions():
        own = SOURCE.index(f"def {function}(")
        start = own if old in SOURCE[own:] else 0
        assert old in SOURCE[start:], f"the slip {name} no longer fits the textbook code"
        source = SOURCE[:start] + SOURCE[start:].replace(old, new, 1)
        yield Mutant(f"{function}/slip/{name}", function, source)


def originals():
    return [Mutant(f"{function}/original", function, SOURCE) for function in FUNCTIONS]


@functools.cache
def every_mutant():
    return [*mechanical(), *planted()]


def wrong_mutants():
    """Those that the random comparison told from the original, when the list was last rebuilt."""
    dropped = set(DROPPED.read_text(encoding="utf-8").splitlines())
    return [mutant for mutant in every_mutant() if mutant.id not in dropped]
