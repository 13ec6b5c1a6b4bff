"""Builds the parser's tables and the search kernels at install time, so a first run need not."""

import shutil
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BuildAhead(BuildHookInterface):
    def initialize(self, version, build_data):
        sys.path.insert(0, self.root)
        from verifier.engines.explicit.compiler import INSTALLED_KERNELS, build_kernels
        from verifier.language.parser import INSTALLED_TABLES, build_parser, save_tables

        if version == "editable":
            for stale in INSTALLED_TABLES.glob("parser-*"):
                stale.unlink()
            shutil.rmtree(INSTALLED_KERNELS, ignore_errors=True)
            save_tables(build_parser(), INSTALLED_TABLES)
            build_kernels(INSTALLED_KERNELS)
        else:
            self._scratch = tempfile.TemporaryDirectory()  # it lasts as long as the build
            scratch, included = Path(self._scratch.name), build_data["force_include"]
            tables = save_tables(build_parser(), scratch)
            included[str(tables)] = f"verifier/language/{tables.name}"
            build_kernels(scratch)
            for kernel in scratch.glob("*/*.so"):
                name = kernel.relative_to(scratch)
                included[str(kernel)] = f"verifier/engines/explicit/installed/{name}"
