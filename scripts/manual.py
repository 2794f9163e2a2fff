"""Writes the manual to build/manual/, to be looked at. The ZIP and a clone make their own."""

from __future__ import annotations

from importlib import import_module

from .headless import ROOT, import_plugin

manual = import_module(f"{import_plugin().__name__}.processing_provider.run.manual")

if __name__ == "__main__":
    manual.write(ROOT / "build" / "manual")
    print(ROOT / "build" / "manual" / "index.html")
