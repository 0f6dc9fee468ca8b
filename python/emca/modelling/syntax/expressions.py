"""Expressions, with the precedences of Table A-1 in the AMPL book."""

from collections.abc import Callable, Container

from emca.formats.ampl_data import parse_member
from emca.modelling.syntax.scanner import Scanner
from emca.modelling.syntax.tree import (
    DEEPEST,
    Binary,
    Braces,
    Conditional,
    Constant,
    Each,
    FunctionCall,
    Implication,
    IntervalSet,
    Iterated,
    Membership,
    Node,
    Nodes,
    Not,
    OnlyIf,
    OptionValue,
    Over,
    Parenthesised,
    Piecewise,
    Range,
    Reference,
    Relation,
    SetOperation,
    Signed,
    Total,
    Tuple,
    bare_name,
)

IFF, IMPLIES, OR, AND, TEST = range(5)
UNION, INTER, CROSS, RANGE, TEXT, TOTAL, TERM, SIGNED, POWER = range(5, 14)
RELATIONS = ("<", "<=", "=", "==", "<>", "!=", ">=", ">")
SYNONYMS = {"||": "or", "&&": "and", "**": "^", "==": "=", "!=": "<>", "product": "prod"}
_LEVELS = {
    **{"<==>": IFF, "==>": IMPLIES, "<==": IMPLIES, "or": OR, "||": OR},
    **dict.fromkeys(("and", "&&"), AND),
    **dict.fromkeys((*RELATIONS, "in", "within", "not", "!"), TEST),
    **dict.fromkeys(("union", "diff", "symdiff"), UNION),
    **dict.fromkeys(("+", "-", "less"), TOTAL),
    **dict.fromkeys(("*", "/", "div", "mod"), TERM),
    **dict.fromkeys(("^", "**"), POWER),
    **{"inter": INTER, "cross": CROSS, "..": RANGE, "&": TEXT},
}
# Iterated operator -> the loosest operator that its operand can hold
_ITERATED = {
    **dict.fromkeys(("sum", "prod", "product", "min", "max"), TERM),
    **{"exists": AND, "forall": AND, "union": INTER, "inter": CROSS, "setof": TEXT},
}
_COUNTING = ("alldiff", "atleast", "atmost", "count", "exactly", "numberof")
_NO_OPERAND = frozenset(["by", "default", "else", "in", "then", "until", "while", "within"])


class ExpressionParser:
    def __init__(self, scanner: Scanner, declared: Container[str]) -> None:
        self.scanner = scanner
        self.declared = declared  # a declared name hides the predefined word
        self._open_operands = 0

    def test(self) -> Node:
        return self.expression(IFF)

    def value(self) -> Node:
        """Read an expression with no bare comparison, so that a > after it can redirect."""
        return self.expression(UNION)

    def expression(self, loosest: int) -> Node:
        s = self.scanner
        left = self._operand()
        while (level := _LEVELS.get(sign := s.peek().text, -1)) >= loosest:
            if s.accept("==>"):
                then = self.expression(IMPLIES)
                left = Implication(
                    left, then, self.expression(IMPLIES) if s.accept("else") else None
                )
            elif level == TEST:
                left = self._comparison(left)
            elif sign in ("+", "-"):
                terms = [("+", left)]
                while plus := s.accept("+", "-"):
                    terms.append((plus, self.expression(TERM)))
                left = Total(tuple(terms))
            elif s.take().text == "..":
                last = self.expression(TEXT)
                step = self.expression(TEXT) if s.accept("by") else None
                left = Range(left, last, step)
            else:
                right = self.expression(SIGNED if level == POWER else level + 1)
                operation = SetOperation if level in (UNION, INTER, CROSS) else Binary
                left = operation(SYNONYMS.get(sign, sign), left, right)
        return left

    def _comparison(self, left: Node) -> Node:
        s = self.scanner
        if s.at(*RELATIONS):
            sides = [left]
            signs = []
            while sign := s.accept(*RELATIONS):
                signs.append(SYNONYMS.get(sign, sign))
                sides.append(self.value())
            return Relation(tuple(signs), tuple(sides))
        negated = bool(s.accept("not", "!"))
        return Membership(s.expect("in", "within"), left, negated, self.value())

    def _operand(self) -> Node:
        if self._open_operands > DEEPEST:
            self.scanner.refuse(f"an expression that is nested more than {DEEPEST} deep")
        self._open_operands += 1
        operand = self._bare_operand()
        self._open_operands -= 1
        return operand

    def _bare_operand(self) -> Node:
        s = self.scanner
        kind, text, _ = s.peek()
        if kind in ("number", "string"):
            return Constant(parse_member(s.take().text))
        if kind == "option":
            return OptionValue(s.take().text[1:])
        if s.accept("+", "-"):
            return Signed(text, self.expression(SIGNED))
        if text not in self.declared and s.accept("not", "!"):
            return Not(self.expression(TEST))
        if text == "{":
            return self.braces()
        if text in ("(", "["):
            return self._bracketed("interval" if text == "[" else "")
        if s.accept("<<"):
            breakpoints = () if s.at(";") else self.listed(self.item)
            s.expect(";")
            slopes = self.listed(self.item)
            s.expect(">>")
            return Piecewise(breakpoints, slopes, self._operand())
        if kind != "name" or text in _NO_OPERAND:
            s.fail("an expression")
        if text not in self.declared:
            return self._word(text)
        reference = self.reference()
        if s.at("(") and bare_name(reference):
            s.fail(
                f"an operator; declaring {text} hides the built-in function of that name, if any"
            )
        return reference

    def _word(self, word: str) -> Node:
        s = self.scanner
        following = self.scanner.second()
        if s.accept("if"):
            return self._conditional()
        if word in _COUNTING and (
            following.text in ("{", "(") or following.kind in ("number", "name")
        ):
            if following.text not in _LEVELS and following.text not in _NO_OPERAND:
                s.refuse(f"the counting operator {word}")
        elif word in ("to_come", "net_in", "net_out"):
            s.refuse("column-wise declarations (to_come)" if word == "to_come" else "node and arc")
        elif word in _ITERATED and following.text == "{":
            s.take()
            over = self.braces()
            return Iterated(SYNONYMS.get(word, word), over, self.expression(_ITERATED[word]))
        elif word == "card" and following.text == "{":
            return FunctionCall(s.take().text, (self.braces(),))
        elif word in ("interval", "integer") and following.text in ("(", "["):
            s.take()
            return self._bracketed(word)
        elif following.text == "(":
            s.take()
            s.take()
            arguments = () if s.at(")") else self.listed(self.item)
            s.expect(")")
            return FunctionCall(word, arguments)
        elif word in ("sum", "setof", "exists", "forall"):
            s.take()
            s.fail("an indexing in { }")
        return self.reference()

    def _conditional(self) -> Node:
        s = self.scanner
        condition = self.test()
        s.expect("then")
        then = self.value()
        if not s.accept("else"):
            return Conditional(condition, then, None)
        # An `else if` is no deeper. It takes all that follows, as the `else` would.
        otherwise = self._conditional() if s.accept("if") else self.value()
        return Conditional(condition, then, otherwise)

    def _bracketed(self, word: str) -> Node:
        """Return what stands in brackets. With a `word`, it must be an interval of that kind."""
        s = self.scanner
        opening = s.take().text
        inner = self.listed(self.test)
        if len(inner) == 2 and (word or s.at("]")):
            return IntervalSet(word or "interval", opening, inner[0], inner[1], s.expect(")", "]"))
        if word:
            s.fail("the two ends of an interval")
        s.expect(")")
        return Parenthesised(inner[0]) if len(inner) == 1 else Tuple(inner)

    def listed(self, read: Callable[[], Node]) -> Nodes:
        nodes = [read()]
        while self.scanner.accept(","):
            nodes.append(read())
        return tuple(nodes)

    def reference(self) -> Reference:
        s = self.scanner
        name = s.name()
        subscripts = None
        if s.accept("["):
            subscripts = self.listed(self.value)
            s.expect("]")
        suffix = s.take().text[1:] if s.peek().kind == "suffix" else None
        return Reference(name, subscripts, suffix)

    def braces(self) -> Over:
        """Read a list of members, an indexing, or `{if test}`."""
        s = self.scanner
        s.expect("{")
        start = s.position
        if s.accept("if"):
            condition = self.test()
            if s.accept("}"):
                return OnlyIf(condition)
            s.position = start
        items = () if s.at("}") else self.listed(self.test)
        such_that = self.test() if items and s.accept(":") else None
        s.expect("}")
        return Braces(items, such_that)

    def indexing(self) -> Over | None:
        return self.braces() if self.scanner.at("{") else None

    def item(self) -> Node:
        """Read an expression, or an indexing followed by an item or by items in parentheses."""
        s = self.scanner
        start = s.position
        if (over := self.indexing()) is None:
            return self.value()
        kind, text, _ = s.peek()
        is_operator = text in _LEVELS and text not in ("-", "+") and text not in self.declared
        if is_operator or kind == "end" or text in (",", ";", ")", ">>"):
            s.position = start
            return self.value()
        start = s.position
        if s.accept("("):
            items = self.listed(self.item)
            if s.accept(")") and (len(items) > 1 or _LEVELS.get(s.peek().text, -1) < UNION):
                return Each(over, items)
            s.position = start
        return Each(over, (self.item(),))
