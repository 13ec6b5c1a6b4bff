"""The Pygments lexer, which Pygments and so minted find by its entry point."""

from pygments import token
from pygments.lexer import RegexLexer, bygroups

from verifier.editor.colours import RULES, Role

TOKENS = {
    Role.COMMENT: token.Comment.Single,
    Role.STRING: token.String,
    Role.KEYWORD: token.Keyword,
    Role.TITLE: token.Name.Class,
    Role.ROUTINE: token.Name.Function,
    Role.TYPE: token.Keyword.Type,
    Role.BUILT_IN: token.Name.Builtin,
    Role.CONSTANT: token.Name.Constant,
    Role.NUMBER: token.Number.Integer,
    Role.OPERATOR: token.Operator,
    Role.PUNCTUATION: token.Punctuation,
    Role.NAME: token.Name,
    None: token.Whitespace,
}


class VerifyLexer(RegexLexer):
    """Models and specs. It does not claim `*.spec`, which Pygments gives to RPM."""

    name = "verify"
    aliases = ("verify",)
    filenames = ("*.model",)
    tokens = {  # noqa: RUF012
        "root": [
            *((pattern, bygroups(*map(TOKENS.get, roles))) for pattern, roles in RULES),
            (r"\s+", token.Whitespace),
        ]
    }
