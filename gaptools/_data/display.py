"""How data show themselves, as text and in a notebook. Labels are always shown as text."""

from html import escape

import numpy as np
import pandas as pd

from gaptools._data.subjects import Contents
from gaptools._data.wording import counted, listing


def stage_counts(contents: Contents) -> dict[str, list[int]]:
    """For each gap, how many subjects began it, and how it ended for them."""
    seen = contents.arrays["events"].sum(axis=1)
    subjects = contents.arrays["events"].shape[1]
    if "gaps" not in contents.arrays:
        return {"seen": seen.tolist(), "censored": (subjects - seen).tolist()}
    begun = np.concatenate([[subjects], seen[:-1]])
    stage = contents.arrays["events"][:, contents.arrays["competing"]].sum(axis=0)
    competing = np.bincount(stage, minlength=len(seen))
    return {
        "begun": begun.tolist(),
        "seen": seen.tolist(),
        "censored": (begun - seen - competing).tolist(),
        "competing": competing.tolist(),
    }


def html_text(text: str) -> str:
    """Text that neither the browser nor MathJax will read as markup."""
    return _inert_dollars(escape(text))


def html_table(table: pd.DataFrame) -> str:
    """A table whose labels stay text."""
    return _inert_dollars(table.to_html(escape=True, border=0, na_rep=""))


def _inert_dollars(html: str) -> str:
    # MathJax pairs delimiters only within one run of text, and an element ends the run.
    return html.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def title(contents: Contents) -> str:
    """The kind of data, their size and their unit."""
    stages, subjects = contents.arrays["times"].shape
    kind, noun = (
        ("GapData", "gap") if "gaps" in contents.arrays else ("PairedData", "parallel time")
    )
    unit = f", in {contents.unit}" if contents.unit else ""
    return f"{kind}: {counted(subjects, 'subject')}, {counted(stages, noun)}{unit}"


def _parts(contents: Contents) -> tuple[str, pd.DataFrame, list[str]]:
    arrays = contents.arrays
    counts = stage_counts(contents)
    if not any(counts.get("competing", [])):
        counts.pop("competing", None)
    lines = []
    if contents.covariates.names:
        lines.append(f"Covariates: {listing(contents.covariates.names, 12)}")
    if "followup" in arrays:
        lines.append(f"Follow-up is recorded, and exact for {arrays['followup_observed'].sum():,}")
    table = pd.DataFrame(counts, index=list(contents.names))
    return title(contents), table, [*lines, *contents.notes]


def as_text(contents: Contents) -> str:
    """A title, the counts by stage, and what else the data hold."""
    heading, table, lines = _parts(contents)
    return "\n".join([heading, table.to_string(), *lines])


def as_html(contents: Contents) -> str:
    """The same as ``as_text``, for a notebook."""
    heading, table, lines = _parts(contents)
    notes = f"<p>{'<br>'.join(map(html_text, lines))}</p>" if lines else ""
    return f"<div><p>{html_text(heading)}</p>{html_table(table)}{notes}</div>"
