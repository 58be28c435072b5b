"""What a function does, and the names that it uses, from its loaded code. Its file may have been edited since."""

import dis
from collections.abc import Container, Iterator
from itertools import takewhile
from types import CodeType
from typing import Any


def instructions(code: CodeType) -> list[Any]:
    """The signature and the steps, without comments, docstrings, line numbers or the file's name."""
    signature = code.co_varnames, code.co_argcount, code.co_kwonlyargcount
    steps = [
        (step.opname, instructions(step.argval) if isinstance(step.argval, CodeType) else step.argval)
        for step in dis.get_instructions(code)
    ]
    return [signature, code.co_exceptiontable, *steps]


def _blocks(code: CodeType) -> Iterator[list[dis.Instruction]]:
    """The steps of a function, and of each function, class and comprehension inside it."""
    yield [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def globals_read(code: CodeType) -> Iterator[list[str]]:
    """Each global name with the attributes that follow it, as in ``["helpers", "shrink"]``."""
    for steps in _blocks(code):
        for i, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                attributes = takewhile(lambda each: each.opname in ("LOAD_ATTR", "LOAD_METHOD"), steps[i + 1 :])
                yield [step.argval, *(each.argval for each in attributes)]


def names(code: CodeType) -> set[str]:
    """Every global, attribute and import that it names."""
    return {step.argval for steps in _blocks(code) for step in steps if step.opcode in dis.hasname}


def constants(code: CodeType) -> list[Any]:
    return [step.argval for steps in _blocks(code) for step in steps if step.opname == "LOAD_CONST"]


def first_arguments(code: CodeType, functions: Container[str]) -> Iterator[str]:
    """The text that is written as the whole first argument in each call of a function of these names."""
    for block in _blocks(code):
        steps = [step for step in block if step.opname != "PUSH_NULL"]
        for called, argument, after in zip(steps, steps[1:], steps[2:], strict=False):
            is_text = argument.opname == "LOAD_CONST" and isinstance(argument.argval, str)
            is_whole = (
                "CALL" in after.opname or after.opname in ("LOAD_CONST", "BUILD_LIST") or after.argval == "__package__"
            )
            if isinstance(called.argval, str) and called.argval in functions and is_text and is_whole:
                yield argument.argval


def imports(code: CodeType) -> Iterator[tuple[str, int, tuple[str, ...]]]:
    """Each import inside a function: the module, its number of leading dots, and the names taken from it."""
    for steps in _blocks(code):
        for i, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                yield step.argval, steps[i - 2].argval, steps[i - 1].argval or ()
