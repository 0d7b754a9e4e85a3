"""Columns between blanks: where fixed-width fields lie, and which name stands over which."""

import itertools
import operator
import re
from collections.abc import Iterator, Sequence

import attrs

from evoframe_fit import cells
from evoframe_fit.layout import Row
from evoframe_fit.splitting import words

Span = tuple[int, int]  # where a field starts in its line, and where it ends

_WORD = re.compile(r"\S+")
_TIME = re.compile(r"\d\d?:\d\d.*|[AP]M")
_SAME_DIGITS = str.maketrans("023456789", "111111111")


@attrs.frozen
class Columns:
    """How to cut lines into cells, and what the cells are called."""

    names: list[str]
    spans: list[Span] | None = None  #: None if blanks alone separate the cells
    joins_times: bool = False  #: whether a date and the time after it are one cell

    def cut(self, line: str) -> list[str]:
        if self.spans:
            return [line.expandtabs()[start:end].strip() for start, end in self.spans]
        return _with_times_joined(words(line)) if self.joins_times else words(line)


def columns(header: str | None, lines: Sequence[str]) -> Columns | None:
    """The columns of these rows of data under that header. None if the two do not go together."""
    rows = [words(line) for line in lines]
    width = max(map(len, rows))
    is_regular = all(len(row) == width for row in rows)
    lines = [line.expandtabs().rstrip() for line in lines]
    spans = _fields(lines)
    if header is None:
        if is_regular:
            return Columns([""] * width)
        return Columns([""] * len(spans), spans) if spans else None
    header = re.sub(r"^\s*#+", lambda match: " " * len(match[0]), header.rstrip())
    placed = _placed(header.expandtabs(), spans, lines) if spans else None
    if not is_regular:
        # Where fields touch but none is blank, the names can be counted off.
        if spans and not placed and all(line[a:b].strip() for line in lines for a, b in spans):
            counted = (names for names in _lists_of_names(header, "") if len(names) == len(spans))
            return next((Columns(names, spans) for names in counted), None)
        return placed
    if placed and len(placed.names) == len(spans or ()) == width:
        is_exact = _is_exact(header.expandtabs(), placed, lines)
        placed = Columns(placed.names)  # a wider number further down needs no new look
        if is_exact:
            return placed
    joined = {len(_with_times_joined(row)) for row in rows}
    for names in _lists_of_names(header, lines[0]):
        if len(names) == width:
            return Columns(names)
        if {len(names)} == joined:
            return Columns(names, joins_times=True)
    return placed


def line_up(line: str, other: str) -> bool:
    """Whether two lines could have the same fields, some of them blank or touching."""
    starts, ends = map(set, zip(*(word.span() for word in _WORD.finditer(line)), strict=True))
    other_starts, other_ends = map(
        set, zip(*(word.span() for word in _WORD.finditer(other)), strict=True)
    )
    flush_left = starts <= other_starts or other_starts <= starts
    return flush_left or ends <= other_ends or other_ends <= ends or max(ends) == max(other_ends)


def _lists_of_names(header: str, line: str) -> Iterator[list[str]]:
    """The ways to take a header apart without regard to where its names stand, best first."""
    names = words(header)
    yield names
    if names and names[0].endswith(":"):  # a label, as in "Data: y x"
        yield names[1:]
    yield re.split(r"\s{2,}|\t", header.strip())
    yield re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", header)
    if header.startswith('"') and line.startswith('"'):  # R leaves its row names without a name
        yield ["", *names]


def _with_times_joined(row: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in row:
        if joined and _TIME.fullmatch(cell) and not cells.is_number(joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _fields(lines: Sequence[str]) -> list[Span] | None:
    """The fields of fixed-width lines. None if the lines do not keep to any."""
    taken = {match.span() for line in lines for match in _WORD.finditer(line)}
    stretches: list[Span] = []  # between the places that are blank in all lines
    for start, end in sorted(taken):
        if stretches and start <= stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(end, stretches[-1][1])
        else:
            stretches.append((start, end))
    spans: list[Span] = []
    for start, end in stretches:
        inner = _touching_fields({line[start:end] for line in lines}, end - start)
        if inner is None:
            return None
        spans += [(start + left, start + right) for left, right in inner]
    is_padded = any("  " in line for line in lines) or len(spans) > len(stretches)
    return spans if is_padded else None


def _touching_fields(texts: set[str], width: int) -> list[Span] | None:
    """The fields within one stretch. Numbers that touch in some lines stand apart in others."""
    several = [text for text in texts if len(text.split()) > 1]
    if all(_is_one_cell(text.strip()) for text in several):
        return [(0, width)]
    ends = {match.end() for text in several for match in _WORD.finditer(text)}
    spans = list(itertools.pairwise(sorted({0, *ends, width})))
    for start, end in spans:
        pieces = {text.ljust(width)[start:end].lstrip() for text in texts} - {""}
        is_label = len(pieces) == 1 and start == 0
        for piece in pieces:
            is_flush_right = " " not in piece
            if not is_flush_right or not (
                is_label or cells.is_number(piece) or _is_no_number(piece)
            ):
                return None
    return spans


def _is_no_number(text: str) -> bool:
    return text.lower() in ("nan", "na") or not text.strip("*")


def _is_one_cell(text: str) -> bool:
    """Whether words belong together, as in a place's name."""
    return "  " not in text and not cells.is_value(text.split()[0])


def _holds_values(span: Span, lines: Sequence[str]) -> bool:
    texts = cells.filled([line[span[0] : span[1]] for line in lines[:200]])
    return 2 * sum(map(cells.is_value, texts)) >= len(texts)


def _placed(header: str, spans: list[Span], lines: Sequence[str]) -> Columns | None:
    """Give each field the words that stand over it."""
    spans = _joined_fields(header, spans, lines)
    over: dict[Span, list[Span]] = {span: [] for span in spans}
    strays = []
    for word in _header_words(header, spans):
        shared = {span: min(word[1], span[1]) - max(word[0], span[0]) for span in spans}
        nearest = max(spans, key=shared.__getitem__)
        if shared[nearest] > 0:
            over[nearest].append(word)
        else:
            strays.append(word)
    strays = _attach(strays, over)
    if strays and header[: strays[0][1]].endswith(":") and strays[0][1] <= spans[0][0]:
        del strays[0]  # a label
    nameless = [span for span in spans if not over[span] and _holds_values(span, lines)]
    if len(nameless) == len(spans) or (nameless and strays):
        return None
    for left, right in itertools.pairwise(spans):
        if right[0] - left[1] < 2 and (left in nameless or right in nameless):
            return None  # one blank is too little to show that a name is not meant for it
    over |= {word: [word] for word in strays}  # columns in which every cell is blank
    spans = sorted(over)
    names = [
        header[min(over[span])[0] : max(over[span])[1]] if over[span] else "" for span in spans
    ]
    return None if any("  " in name for name in names) else Columns(names, spans)


def _joined_fields(header: str, spans: list[Span], lines: Sequence[str]) -> list[Span]:
    """Fields one blank apart are one if they share a name: a date and its time, or two words."""
    joined = [spans[0]]
    for span in spans[1:]:
        last = joined[-1]
        has_own_name = any(last[1] < word.start() < span[1] for word in _WORD.finditer(header))
        texts = cells.filled([line[span[0] : span[1]] for line in lines[:200]])
        is_time = bool(texts) and all(map(_TIME.fullmatch, texts))
        are_words = not _holds_values(last, lines)
        has_name = header[last[0] : last[1]].strip()
        if span[0] == last[1] + 1 and (is_time or are_words) and not (has_own_name and has_name):
            is_label_and_number = not is_time and not has_name and _holds_values(span, lines)
            if not is_label_and_number:
                joined[-1] = last[0], span[1]
                continue
        joined.append(span)
    return joined


def _header_words(header: str, spans: list[Span]) -> Iterator[Span]:
    """The words of a header. Names that fill their fields touch, and are cut where those end."""
    for match in _WORD.finditer(header):
        start, end = match.span()
        for left, right in itertools.pairwise(spans):
            if start < left[1] - 1 and right[1] <= end:
                yield start, left[1]
                start = left[1]
        yield start, end


def _attach(strays: list[Span], over: dict[Span, list[Span]]) -> list[Span]:
    """Add words that stand over no field to the name one blank away. Returns the others."""
    for word in [*strays, *reversed(strays)]:
        beside = [
            span
            for span, name in over.items()
            if any(word[0] == end + 1 or word[1] == start - 1 for start, end in name)
        ]
        if word in strays and beside:
            nearest = min(beside, key=lambda span: max(span[0] - word[1], word[0] - span[1]))
            over[nearest].append(word)
            strays = [other for other in strays if other != word]
    return strays


def _is_exact(header: str, placed: Columns, lines: Sequence[str]) -> bool:
    """Whether every column of values has a name, and all those end or all start where it does."""
    named = zip(placed.names, placed.spans or (), strict=True)
    numeric = [(name, span) for name, span in named if _holds_values(span, lines)]
    flush_right = all(name and header[:end].endswith(name) for name, (_, end) in numeric)
    flush_left = all(name and header[start:].startswith(name) for name, (start, _) in numeric)
    return len(numeric) > 1 and (flush_right or flush_left)


def block_of(lines: Sequence[str], header: str | None) -> list[str]:
    """The first lines that look like data, up to a line of prose that is not the header again."""
    block: list[str] = []
    for line in lines:
        row = words(line)
        if (
            not row
            or cells.is_rule(row)
            or (cells.is_comment(line) and not cells.is_numbered(row[0]))
        ):
            continue
        if header is not None and row == words(header):
            continue
        values = cells.value_positions(row)
        is_labelled = not block or not cells.is_value(words(block[0])[0])
        if values and (is_labelled or values[0] == 0 or 2 * len(values) >= len(row)):
            block.append(line)
        elif block and not all(map(_is_no_number, row)) and not _touches_all(row):
            break
        elif block:
            block.append(line)
    return block


def _touches_all(row: list[str]) -> bool:
    """Whether this is a line of numbers with no blanks between them."""
    return all(re.fullmatch(r"[-+.\d*][-+.\dEeDd*]+", word) for word in row)


def fixed_width_rows(
    lines: Sequence[str], header: str | None, first: int
) -> tuple[Columns, Iterator[Row]] | None:
    """The columns that all lines from number `first` on keep to, and the rows cut by them."""
    lines = [line.expandtabs() for line in lines[first - 1 :]]
    # Lines that differ only in their digits are cut alike, so one of each kind is enough to look at.
    kinds = "".join(lines).translate(_SAME_DIGITS).split("\n")
    examples = dict(zip(kinds, lines, strict=False))
    block = block_of(list(examples.values()), header)
    found = columns(header, block) if block else None
    if found is None or found.spans is None:
        return None
    aligned = {line.rstrip("\n").translate(_SAME_DIGITS) for line in block}
    cut = operator.itemgetter(*itertools.starmap(slice, found.spans), slice(0))
    rows = (
        list(map(str.strip, cut(line)[:-1])) if kind in aligned else _loose_words(line, found)
        for kind, line in zip(kinds, lines, strict=False)
    )
    return found, enumerate(rows, first)


def _loose_words(line: str, found: Columns) -> list[str]:
    """A line outside the aligned block, such as a footer, or the header once more."""
    is_header = "".join(line.split()) == "".join("".join(found.names).split())
    return list(found.names) if is_header else words(line)
