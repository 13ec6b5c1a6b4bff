"""The lexer's colours as semantic tokens, for an editor that reads no TextMate grammar."""

from lsprotocol.types import SemanticTokens, SemanticTokensLegend

from verifier.editor.colours import Role
from verifier.editor.document import Document
from verifier.editor.lexer import TOKENS, VerifyLexer
from verifier.editor.positions import lines_of

_TYPES = {
    Role.COMMENT: "comment",
    Role.STRING: "string",
    Role.KEYWORD: "keyword",
    Role.TITLE: "namespace",
    Role.ROUTINE: "function",
    Role.TYPE: "type",
    Role.BUILT_IN: "macro",
    Role.CONSTANT: "enumMember",
    Role.NUMBER: "number",
}
LEGEND = SemanticTokensLegend(list(_TYPES.values()), [])
_NUMBERS = {TOKENS[role]: number for number, role in enumerate(_TYPES)}


def semantic_tokens(document: Document) -> SemanticTokens:
    """Five numbers for each token, whose place is counted from that of the one before."""
    data: list[int] = []
    lexer, last_line, last_column = VerifyLexer(), 0, 0
    for line, text in enumerate(lines_of(document.written) if document.code else ()):
        column = 0
        for _, token, word in lexer.get_tokens_unprocessed(text):
            width = document.units(word)
            if token in _NUMBERS:
                across = column - last_column if line == last_line else column
                data += line - last_line, across, width, _NUMBERS[token], 0
                last_line, last_column = line, column
            column += width
    return SemanticTokens(data)
