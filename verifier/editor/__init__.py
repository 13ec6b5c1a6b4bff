"""Support for editors: colours, and a language server over the product's own front end.

colours.py and lexer.py stand alone. The rest builds up thus: positions, recovery, symbols,
document, project, then diagnostics, lookup and suggestions, which server.py puts on the wire.
"""
