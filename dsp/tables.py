"""Fast operations on tables. numpy copies a table field by field, which is many times slower."""

from collections.abc import Sequence

import numpy as np

from cuffless.messages.arrays import Table


def joined(tables: Sequence[Table]) -> Table:
    """One or more tables of the same type, end to end. The result may be one of them."""
    filled = [table for table in tables if len(table)]
    if len(filled) < 2:
        return (filled or tables)[0]
    whole_rows = np.dtype((np.void, filled[0].itemsize))
    return np.concatenate([table.view(whole_rows) for table in filled]).view(filled[0].dtype)
