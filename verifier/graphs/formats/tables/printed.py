"""Turns a list, dict or matrix, as Python, numpy, Sage or Julia print it, into one line a row."""

import re

from verifier.graphs.draft import Draft, Line

QUOTED = r""""(?:[^"]|"")*+"|“[^“”]*+”|„[^„“”]*+[“”]|‘[^‘’]*+’|'[^']*+'"""
_FLAT = r"[^()\[\]{}]"
GROUP = rf"[(\[{{](?:{_FLAT}++|[(\[{{]{_FLAT}*+[)\]}}])*+[)\]}}]"  # two brackets deep at most

_OPENING = re.compile(r"\s*+(?:[\w.]++\s*+=\s*+)?(?:[\w.]++\((?=[\[{]))*+[\[{(]")
_CLOSING = re.compile(r"(?:,\s*+\w++=(?:\w++|\([\d, ]*+\)))*+[\s);]*+")  # `, dtype=int8)`
_SIGN = re.compile(rf"{QUOTED}|[()\[\]{{}},;]|(?<=[\])])\s++(?=[\[(])")
_ROW = re.compile(rf"\s*+[\[({{]((?:{_FLAT}++|{GROUP})*+)[\])}}][\s,;]*+")


def unwrapped(lines: list[Line], source: Draft) -> list[Line]:
    start = next((i for i, (_, text) in enumerate(lines[:20]) if _OPENING.match(text)), None)
    if start is None:
        return lines
    body = _items(lines[start:], source) or lines[start:]
    rows = []
    for line, text in source.paced(body):
        if "..." in text and "..." in text.replace(",", " ").split():
            raise source.error(line, "some of it is left out here; print the whole, or save it")
        if not (row := _ROW.fullmatch(text)):
            return lines[:start] + body
        rows.append((line, row[1]))
    return lines[:start] + rows


def _items(lines: list[Line], source: Draft) -> list[Line] | None:
    """What is listed in one pair of brackets round all the lines."""
    text = "\n".join(text for _, text in lines)
    opening = _OPENING.match(text)
    assert opening
    items, depth, start, row = [], 1, opening.end(), 0
    for sign in source.paced(_SIGN.finditer(text, start)):
        depth += (sign[0] in "([{") - (sign[0] in ")]}")
        if not depth or (depth == 1 and sign[0].strip() in ",;"):
            item = text[start : sign.start()]
            if item.strip():
                above = item.count("\n", 0, len(item) - len(item.lstrip()))
                items.append((lines[row + above][0], item.replace("\n", " ").strip()))
            row += text.count("\n", start, sign.end())
            start = sign.end()
        if not depth:
            are_rows = any(re.search(r"[\s(\[{]", item) for _, item in items)
            is_one_row = len(items) == 1 and not _ROW.fullmatch(items[0][1]) and "[" in opening[0]
            return items if _CLOSING.fullmatch(text, start) and are_rows > is_one_row else None
    raise source.error(lines[0][0], "this bracket is never closed: the file is cut short")
