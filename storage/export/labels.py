"""Text for the headers of EDF and WFDB files, which hold only ASCII."""

import re
import unicodedata

from cuffless.messages.samples import Channel

SIMULATED = "simulated"
"""The word in a header that says that no person was recorded."""
_LOOKALIKES = str.maketrans({"\u03bc": "u", "ı": "i", "ß": "ss", "ø": "o", "ł": "l", "Ł": "L"})


def ascii_text(text: str) -> str:
    """One line, without accents: `Ayşe` gives `Ayse`, and `µV` gives `uV`."""
    letters = unicodedata.normalize("NFKD", text).translate(_LOOKALIKES)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "?", " ".join(bare.split()))


def signal_label(channel: Channel) -> str:
    return ascii_text(channel.name).upper()
