"""Telling a whole number from a part of one, which a pattern took or a program left unfinished."""

import re
import warnings
from collections.abc import Sequence

import evoframe as ef
from evoframe_fit import read_number

_REACH = 60  # characters on either side of a group in which to look for more of its number
_AFTER = re.compile(r"[\d.]*(?:[eEdDqQ][+-]?\d+|[+-]\d{3}(?![\d.]))?")
# A point after a word and a row of points or dashes are punctuation.
_BEFORE = re.compile(
    r"(?:(?<!-)-)?(?:(?:(?<![\w.])\.\d*|(?<![\d.])\d+\.?\d*)(?:[eEdDqQ][+-]?)?)?\Z"
)
_BY_COLUMNS = re.compile(r"(?<!\\)\.\{\d+\}")  # as in ^.{10}(.{10}), where numbers may touch
_ENDS_BY_COLUMNS = re.compile(r"(?<!\\)\.\{\d+\}\)|\)\.\{\d+\}")
# What Microsoft's compilers write for NaN and infinity after "1.", and an exponent cut short.
_BROKEN_END = re.compile(r"\.?#[A-Z]+|[eEdD][+-]\Z")
_PATTERN_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^]\\])*\]|\(\?P<\w+>|\(\?|.", re.DOTALL)
_UNMATCHED = (
    r"[ \t]*(?i:[+-]?(?:nan|inf|infinity|na|n/a|null|none)\b|\*{3,}|-\.?\d\S*"
    r"|\+?\.?\d\S*(?=[ \t]*$))"
)
_LAYOUT = re.compile(r"[+-]?\d*(?P<rest>[.,]\d+(?:[eEdD][+-]\d+)?)")
_FIXED_FORMAT = re.compile(r"[.,]\d+0(?:e|$)|[ED]|e[+-]0[0-4]$")  # no shortest spelling has these
_FULL_PRECISION = 13  # decimals, from which a number is likely in its shortest exact spelling


def check_match(match: re.Match[str], previous_end: int, mark: str, *, only_last: bool) -> None:
    """Refuse a match in which a group, or `only_last` one, is empty or a mere part of a number.

    `previous_end` is where the match before it ended, and `mark` is the decimal mark.
    """
    groups = range(1, match.re.groups + 1) if match.re.groups else range(1)
    following = match.re.match(match.string, match.end())
    for group in groups[-1:] if only_last else groups:
        if not match[group] or match[group].isspace():
            raise ef.InputError(
                f'group {group} of the pattern is empty in "{match.group():.60}". '
                "Brackets that only hold a part of a number are written (?:...)"
            )
        others = [match.span(other) for other in groups if other != group]
        others.append((-1, previous_end))
        if following and following.group():
            others.append(following.span())
        _check_edges(match, group, others, mark)


def _check_edges(
    match: re.Match[str], group: int, others: list[tuple[int, int]], mark: str
) -> None:
    start, end = match.span(group)
    word = match[group]
    before = match.string[max(0, start - _REACH) : start].replace("\u2212", "-")
    after = match.string[end : end + _REACH]
    if mark == ",":
        before, word, after = (each.replace(",", ".") for each in (before, word, after))
    head = _found(_BEFORE.search(before)) if before[-1:].strip() else ""
    tail = _found(_AFTER.match(after))
    if word[-1] in "0123456789." and (broken := _BROKEN_END.match(after)):
        raise ef.InputError(f'"{word.strip():.40}{broken.group()}" is not a number')
    if _BY_COLUMNS.search(match.re.pattern):
        head = ""
    if _ENDS_BY_COLUMNS.search(match.re.pattern):
        return
    # The pattern itself may part two numbers that touch, or take a dash for punctuation.
    if any(start == other_end for _, other_end in others):
        head = ""
    if head.endswith("-") and "-(" in match.re.pattern:
        head = ""
    if any(end == other_start for other_start, _ in others):
        tail = ""
    if tail.startswith(("+", "-")) and "." not in word:  # 10-200 is no number of Fortran's
        tail = ""
    for edge, whole in (("ends", word.lstrip() + tail), ("starts", head + word.rstrip())):
        if (head or tail) and read_number(whole.strip()) not in (None, read_number(word.strip())):
            raise ef.InputError(
                f'the match "{match[group].strip():.40}" {edge} inside the number '
                f'"{(head + word + tail).strip():.60}". Let the group take all of it, as (\\S+) does'
            )
    if end == match.end() and word.lstrip(" +-").isdigit() and re.match(r",\d", after):
        message = (
            f"a match of the pattern '{match.re.pattern}' ends at a comma between digits, which may "
            "lie inside a number. If the comma parts two numbers, end the pattern with it."
        )
        warnings.warn(message, ef.EvoframeWarning, stacklevel=2)


def _found(match: re.Match[str] | None) -> str:
    return match.group() if match else ""


def check_is_last(match: re.Match[str]) -> None:
    """Refuse a match if the pattern passed over a later result, such as "cost = NaN"."""
    if match.re.groups != 1:
        return
    before, after = _around_group(match.re.pattern)
    has_label = any(map(str.isalpha, re.sub(r"\\.|\[.*?\]|\(\?\w*", "", before)))
    if not has_label:
        return
    try:
        lenient = re.compile(f"{before}(?:{_UNMATCHED}){after}", re.MULTILINE)
    except re.error:  # the rest refers to the group
        return
    later = lenient.search(match.string, match.end())
    if later:
        raise ef.InputError(
            f'the last result is "{later.group().strip():.60}", which the pattern does not match'
        )


def _around_group(pattern: str) -> tuple[str, str]:
    """What stands before and after the one group of a pattern."""
    start, depth = 0, 0
    for token in _PATTERN_TOKEN.finditer(pattern):
        if depth == 0:
            if token.group() == "(" or token.group().startswith("(?P<"):
                start, depth = token.start(), 1
        elif token.group().startswith("("):
            depth += 1
        elif token.group() == ")":
            depth -= 1
            if depth == 0:
                return pattern[:start], pattern[token.end() :]
    return "", ""


def check_last_is_whole(words: Sequence[str], file: str) -> None:
    """Refuse a number at the very end of a file if it stops short of the layout of all the others."""
    *earlier, last = (word.strip() for word in words)
    layouts = {_layout(word) for word in earlier}
    if len(earlier) < 2 or len(layouts) > 1:
        return
    layout = layouts.pop()
    ending = re.sub(r"\d", "0", last.lstrip("+-").lstrip("0123456789")).replace("-", "+")
    if ending == layout or not layout.startswith(ending):
        return
    if any(_FIXED_FORMAT.search(word) for word in earlier):
        raise ef.InputError(
            f'{file} breaks off in the number "{last}": the one before is "{earlier[-1]}"'
        )
    if len(earlier) > 2 and len(layout) < _FULL_PRECISION:
        message = (
            f"{file} may break off: its last number has fewer digits than all the others, "
            "and no line break follows it"
        )
        warnings.warn(message, ef.EvoframeWarning, stacklevel=2)


def _layout(word: str) -> str:
    """What follows the whole part of a number, with its digits as zeros: ".00E+00" for -1.25E-03."""
    match = _LAYOUT.fullmatch(word)
    return re.sub(r"\d", "0", match["rest"]).replace("-", "+") if match else ""
