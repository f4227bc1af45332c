"""Word the source of a point or a bound for the log and the report. The JSON keeps the internal names."""

WORDS = {
    "tree MIO": "trees",
    "proven tree MIO": "trees with proven bands",
    "cut MIO": "tangent cuts",
    "table MIO": "learned table",
    "relaxation": "rounded relaxation",
}


def source_words(source: str) -> str:
    """Return the words for a source. One with no entry keeps its name, with "model" for "MIO"."""
    return WORDS.get(source) or source.replace("MIO", "model")
