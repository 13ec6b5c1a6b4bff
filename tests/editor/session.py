"""Drives `verify lsp` through a real client, as someone who types would."""

import re

from lsprotocol import types as lsp

CURSOR = "‸"


def units(text):
    return len(text.encode("utf-16-le")) // 2


def lines_of(text):
    return re.split(r"\r\n|\r|\n", text)


def end_of(text):
    *others, last = lines_of(text)
    return lsp.Position(len(others), units(last))


def text_in(text, at):
    line = lines_of(text)[at.start.line].encode("utf-16-le")
    return line[2 * at.start.character : 2 * at.end.character].decode("utf-16-le")


class Buffer:
    """An open file. A ‸ in what is typed marks the cursor, which is otherwise at the end."""

    def __init__(self, client, path):
        self.client, self.uri, self.version = client, path.as_uri(), 0
        self.named = lsp.TextDocumentIdentifier(self.uri)
        client.text_document_did_open(
            lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(self.uri, "verify", 0, ""))
        )

    def type(self, text):
        self.text, self.cursor = text.replace(CURSOR, ""), end_of(text.partition(CURSOR)[0])
        self.version += 1
        self.client.text_document_did_change(
            lsp.DidChangeTextDocumentParams(
                lsp.VersionedTextDocumentIdentifier(self.version, self.uri),
                [lsp.TextDocumentContentChangeWholeDocument(self.text)],
            )
        )
        return self

    def close(self):
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(self.named))

    async def outline(self):
        asked = lsp.DocumentSymbolParams(self.named)
        return await self.client.text_document_document_symbol_async(asked)

    async def diagnostics(self):
        await self.outline()  # the server answers in order, so by now it has published
        return list(self.client.diagnostics[self.uri])

    async def hover(self):
        found = await self.client.text_document_hover_async(
            lsp.HoverParams(self.named, self.cursor)
        )
        return found and found.contents.value

    async def definition(self):
        asked = lsp.DefinitionParams(self.named, self.cursor)
        return await self.client.text_document_definition_async(asked)

    async def completions(self):
        asked = lsp.CompletionParams(self.named, self.cursor)
        return {
            each.label: each for each in await self.client.text_document_completion_async(asked)
        }

    async def colours(self):
        asked = lsp.SemanticTokensParams(self.named)
        return list((await self.client.text_document_semantic_tokens_full_async(asked)).data)
