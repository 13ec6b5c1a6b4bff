"""The front end: from the text of a model or a spec, through a syntax tree, to the IR."""

from verifier.language.errors import SourceError
from verifier.language.models import compile_model
from verifier.language.specs import compile_spec

__all__ = ["SourceError", "compile_model", "compile_spec"]
