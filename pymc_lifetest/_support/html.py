"""How objects show in Jupyter. Every name and label is escaped."""

from collections.abc import Iterable
from html import escape

import pandas as pd


def card(title: str, table: pd.DataFrame, lines: Iterable[str] = (), warnings: Iterable[str] = ()) -> str:
    cells = table.to_html(max_rows=20, float_format="{:.6g}".format, na_rep="", index_names=False, border=0)
    notes = [f"<div>{escape(line)}</div>" for line in lines]
    notes += [f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in warnings]
    return f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>{cells}{"".join(notes)}</div>'
