"""Declarations of sets, parameters, variables, objectives, constraints and suffixes."""

from emca.formats.ampl_data import parse_member
from emca.modelling.syntax.command_tree import Declare, Phrase
from emca.modelling.syntax.expressions import RELATIONS, SYNONYMS, ExpressionParser
from emca.modelling.syntax.tree import Constant, IntervalSet, Node, Place, Tuple

_FLAGS = ("integer", "binary", "logical", "symbolic", "IN", "OUT", "INOUT", "LOCAL")
_VALUED = (*RELATIONS, ":=", "default", "within", "in", "dimen")
_COLUMNWISE = ("coeff", "cover", "obj")


class DeclarationParser(ExpressionParser):
    def declaration(self, kind: str, place: Place, word: str) -> Declare:
        """Return the declaration that follows the keyword `word`, as a statement of this kind."""
        s = self.scanner
        name = s.name()
        alias = str(parse_member(s.take().text)) if s.peek().kind == "string" else ""
        over = self.indexing()
        phrases: tuple[Phrase, ...] = ()
        body: Node | None = None
        suffixes: list[tuple[str, Node]] = []
        if word in ("set", "param", "var", "suffix"):
            phrases = self._attributes(suffixes)
        elif word != "constraint" and s.at(";"):
            body = Constant(0)
        else:
            s.expect(":")
            body = self.test() if word == "constraint" else self.value()
        if s.at("complements"):
            s.refuse("complementarity constraints")
        while body and (s.at("suffix") or s.accept(",")):
            self._suffix_phrase(suffixes)
        s.expect(";")
        return Declare(kind, place, word, name, alias, over, phrases, body, tuple(suffixes))

    def _suffix_phrase(self, suffixes: list[tuple[str, Node]]) -> None:
        self.scanner.expect("suffix")
        suffixes.append((self.scanner.name(), self.value()))

    def _attributes(self, suffixes: list[tuple[str, Node]]) -> tuple[Phrase, ...]:
        s = self.scanner
        attributes: list[Phrase] = []
        while not s.at(";"):
            if s.accept(","):
                continue
            if s.at(*_COLUMNWISE):
                s.refuse(f"column-wise declarations ({s.peek().text})")
            if s.at("suffix"):
                self._suffix_phrase(suffixes)
            elif word := s.accept(*_FLAGS):
                attributes.append((word, None))
            elif word := s.accept("ordered", "circular"):
                attributes.append((word, None))
                if s.accept("by"):
                    attributes.append(
                        ("by reversed" if s.accept("reversed") else "by", self.value())
                    )
            elif word := s.accept(*_VALUED):
                operand = self.value()
                if word == "in" and isinstance(operand, Tuple) and len(operand.items) == 2:
                    operand = IntervalSet("interval", "(", operand.items[0], operand.items[1], ")")
                attributes.append((word if word == "==" else SYNONYMS.get(word, word), operand))
            else:
                s.fail("an attribute or ;")
        return tuple(attributes)
