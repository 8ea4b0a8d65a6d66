"""Error bounds in ball arithmetic, independent of both implementations. See docs/lemmas.md."""
