"""The facts about EDF+ that its writer and its reader share."""

BLOCK_BYTES = 256
"""The header has one block, and one more for each signal."""
SIGNAL_FIELDS = (
    ("label", 16),
    ("transducer", 80),
    ("unit", 8),
    ("low", 8),
    ("high", 8),
    ("low_count", 8),
    ("high_count", 8),
    ("filters", 80),
    ("samples", 8),
    ("reserved", 32),
)
"""Each field with its width. It is given for every signal before the next field begins."""
ANNOTATIONS = "EDF Annotations"
EQUIPMENT = "cuffless"
"""EDF has no missing sample. A file that names this equipment fills gaps with its lowest count."""
