"""Runs as evidence: judged, shortened, saved, replayed and exported."""
