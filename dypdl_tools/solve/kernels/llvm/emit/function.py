"""Writes one LLVM function: control flow, and terms at the places where they are first needed."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence, Set

from dypdl_tools.solve.kernels.llvm.emit.instructions import Assembly, literal
from dypdl_tools.solve.kernels.llvm.emit.knapsacks import emit_look_up
from dypdl_tools.solve.kernels.llvm.emit.vectors import emit_lanes
from dypdl_tools.solve.kernels.llvm.ir import terms as t
from dypdl_tools.solve.kernels.llvm.ir.tables import Array, Blob
from dypdl_tools.solve.kernels.llvm.ir.terms import BIT, Term
from dypdl_tools.solve.kernels.llvm.sizes import ITEM_WORDS
from dypdl_tools.support import budget

#: A kernel's context holds the addresses of its tables, of its scratch space, and of these.
SUPPORT = ("knapsack", "spanning_tree", "dense_tree", "keep_undominated", "sorted_knapsack")
_LOOPS = ("range", "bits", "lanes", "support")


class Module:
    def __init__(self) -> None:
        self.blob = Blob()
        self.declarations: dict[str, None] = {}
        self.functions: list[str] = []
        self.needs_support = False

    def text(self) -> str:
        return "\n".join([*self.declarations, *self.functions, "!0 = !{}\n"])


class Function(Assembly):
    """Its first argument is `%context`, and it returns a word."""

    def __init__(self, module: Module, name: str, arguments: str, attributes: str = "") -> None:
        super().__init__(module.declarations)
        self._module = module
        self._head = (
            f"define i64 @{name}(ptr noalias %context, {arguments}) nounwind {attributes} {{"
        )
        self._cells: list[str] = []
        #: The terms that are computed on every path to the current place.
        self._known: dict[Term, str] = {}
        self._exits: list[str] = []
        self._tables, self.scratch = self._context("ptr", 0), self._context("ptr", 1)

    def close(self, result: str) -> None:
        body = [self._head, *self._cells, *self.lines, f"ret i64 {result}", "}"]
        self._module.functions.append("\n".join(body))

    def _context(self, kind: str, index: int) -> str:
        return self.value(f"load {kind}, ptr {self.word_at('%context', index)}, !invariant.load !0")

    def word_at(self, pointer: str, index: str | int) -> str:
        return self.value(f"getelementptr i64, ptr {pointer}, i64 {index}")

    def store(self, value: str, place: str, kind: str = "i64") -> None:
        self.lines.append(f"store {kind} {value}, ptr {place}")

    def clear_words(self, pointer: str, count: int) -> None:
        self._declarations["declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)"] = None
        self.lines.append(
            f"call void @llvm.memset.p0.i64(ptr {pointer}, i8 0, i64 {8 * count}, i1 0)"
        )

    def cell(self, start: str, kind: str = "i64") -> str:
        """A local variable."""
        name = self.name("%cell")
        self._cells.append(f"{name} = alloca {kind}")
        self.store(start, name, kind)
        return name

    def fetch(self, place: str, kind: str = "i64") -> str:
        return self.value(f"load {kind}, ptr {place}")

    def load(self, array: Array, indices: Sequence[str], last_axis: int, kind: str) -> str:
        start, strides = self._module.blob.place(array, last_axis)
        place = self.value(f"getelementptr i8, ptr {self._tables}, i64 {start}")
        for index, stride in zip(indices, strides, strict=True):
            place = self.value(
                f"getelementptr [{stride} x {array.stored}], ptr {place}, i64 {index}"
            )
        return self.value(f"load {kind}, ptr {place}, align 1, !invariant.load !0")

    def support(self, name: str, *args: str) -> str:
        self._module.needs_support = True
        return self.value(
            f"call i64 {self._context('ptr', 2 + SUPPORT.index(name))}({', '.join(args)})"
        )

    def _go(self, label: str) -> None:
        self.lines += [f"br label %{label}", f"{label}:"]

    def _branch(self, condition: str, label: str) -> None:
        onward = self.name("on")
        self.lines += [f"br i1 {condition}, label %{label}, label %{onward}", f"{onward}:"]

    @contextlib.contextmanager
    def block(self) -> Iterator[None]:
        """Code that `skip_if` can leave."""
        outer, self._known = self._known, dict(self._known)
        self._exits.append(self.name("end"))
        yield
        self._go(self._exits.pop())
        self._known = outer

    def skip_if(self, condition: Term | str) -> None:
        if condition is not t.FALSE:
            self._branch(
                condition if isinstance(condition, str) else self.emit(condition), self._exits[-1]
            )

    def leave(self, result: str | int) -> None:
        self.lines += [f"ret i64 {result}", f"{self.name('dead')}:"]

    def leave_if(self, condition: Term, result: str | int) -> None:
        if condition is not t.FALSE:
            test = self.value(f"xor i1 {self.emit(condition)}, true")
            with self.block():
                self.skip_if(self.intrinsic("expect", BIT, BIT, [test, "true"]))
                self.leave(result)

    def bind(self, variable: Term, name: str) -> None:
        if variable in self._known:
            self._known = {k: v for k, v in self._known.items() if variable not in k.free}
        self._known[variable] = name

    @contextlib.contextmanager
    def _loop(self, is_over: Callable[[], str]) -> Iterator[None]:
        """`skip_if` goes on to the next round."""
        head = self.name("loop")
        with self.block():
            self._go(head)
            self.skip_if(is_over())
            with self.block():
                yield
            self.lines += [f"br label %{head}", f"{self.name('dead')}:"]

    @contextlib.contextmanager
    def each_index(self, index: Term, done: str | None = None) -> Iterator[None]:
        """A loop over the span of a variable, which ends early if the cell `done` is true."""
        counter, last = self.cell("0"), int(index.span.high)
        with self._loop(lambda: self._or_done(f"icmp sgt i64 {self.fetch(counter)}, {last}", done)):
            self.bind(index, now := self.fetch(counter))
            self.store(self.value(f"add i64 {now}, 1"), counter)
            yield

    @contextlib.contextmanager
    def each_bit(
        self, element: Term, word: Term, word_index: Term, done: str | None = None
    ) -> Iterator[None]:
        rest, base = self.cell(self.emit(word)), self.value(f"shl i64 {self.emit(word_index)}, 6")
        with self._loop(lambda: self._or_done(f"icmp eq i64 {self.fetch(rest)}, 0", done)):
            bits = self.fetch(rest)
            self.store(self.value(f"and i64 {bits}, {self.value(f'sub i64 {bits}, 1')}"), rest)
            self._declarations["declare i64 @llvm.cttz.i64(i64, i1)"] = None
            lowest = self.value(f"call i64 @llvm.cttz.i64(i64 {bits}, i1 true)")
            self.bind(element, self.value(f"or i64 {base}, {lowest}"))
            yield

    def _or_done(self, test: str, done: str | None) -> str:
        over = self.value(test)
        return self.value(f"or i1 {over}, {self.fetch(done, BIT)}") if done else over

    def hoist(self, term: Term, variables: Set[Term]) -> None:
        """Compute now the parts of `term` that do not change with `variables`."""
        seen, pending = set(), [term]
        while pending:
            term = pending.pop()
            if term in seen:
                continue
            seen.add(term)
            if term.free.isdisjoint(variables) and all(each in self._known for each in term.free):
                self.emit(term)
            else:
                pending += reversed(term.args)

    def needs_loop(self, term: Term) -> bool:
        """Whether computing `term` here would run a loop."""
        missing = t.subterms(term, lambda each: each.has_loop and each not in self._known)
        return any(each.op in _LOOPS for each in missing)

    def emit(self, term: Term) -> str:
        if term not in self._known:
            budget.check()
            name = self._emit(term)
            self._known[term] = name
        return self._known[term]

    def _emit(self, term: Term) -> str:
        match term.op:
            case "constant":
                return literal(term.detail, term.kind)
            case "given":
                return f"%{term.detail}"
            case "address":
                start, _ = self._module.blob.place(term.detail, term.detail.cells.ndim - 1)
                base = self.value(f"ptrtoint ptr {self._tables} to i64")
                return self.value(f"add i64 {base}, {start}")
            case "range" | "bits":
                return self._fold(term)
            case "lanes":
                return emit_lanes(self, term)
            case "choose" if any(arm.has_loop and arm not in self._known for arm in term.args[1:]):
                return self._lazy_choice(term)
        args = [self.emit(arg) for arg in term.args]
        match term.op:
            case "row":
                return self.fetch(self.word_at(f"%{term.detail}", args[0]))
            case "load":
                stored = term.detail.stored
                cell = self.load(term.detail, args, len(args) - 1, stored)
                return cell if stored == term.kind else self.value(f"sext {stored} {cell} to i64")
            case "append":
                offset = self.value(f"mul i64 {args[0]}, {ITEM_WORDS}")
                item = self.word_at(self.word_at(self.scratch, term.detail), offset)
                for index, word in enumerate(args[2:], 1):
                    self.store(word, self.word_at(item, index))
                return self.value(f"add i64 {args[0]}, {self.value(f'zext i1 {args[1]} to i64')}")
            case "support":
                return self._call_support(term, args)
        return self.operation(term, term.args[-1].kind, args)

    def _call_support(self, term: Term, args: Sequence[str]) -> str:
        (name, start), result = term.detail, self.cell("poison")
        items = self.word_at(self.scratch, start)
        with self.block():
            if name == "sorted_knapsack":
                self.skip_if(emit_look_up(self, items, int(term.args[1].span.high), args, result))
            for index, word in enumerate(args[4:]):
                self.store(word, self.word_at(items, ITEM_WORDS * index + 1))
            words = (f"i64 {arg}" for arg in args[:4])
            self.store(self.support(name, f"ptr {items}", *words), result)
        return self.fetch(result)

    def _lazy_choice(self, term: Term) -> str:
        condition, result = self.emit(term.args[0]), self.cell("poison", term.kind)
        for arm, skips in zip(term.args[1:], ("false", "true"), strict=True):
            with self.block():
                self.skip_if(self.value(f"icmp eq i1 {condition}, {skips}"))
                self.store(self.emit(arm), result, term.kind)
        return self.fetch(result, term.kind)

    def _fold(self, term: Term) -> str:
        (start, body, *domain), (variable, so_far) = term.args, term.detail
        total = self.cell(self.emit(start), term.kind)
        done = total if term.kind == BIT else None
        self.hoist(body, {variable, so_far})
        if domain:
            loop = self.each_bit(variable, domain[0], domain[1], done)
        else:
            loop = self.each_index(variable, done)
        with loop:
            self.bind(so_far, self.fetch(total, term.kind))
            self.store(self.emit(body), total, term.kind)
        return self.fetch(total, term.kind)
