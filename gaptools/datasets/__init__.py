"""Data sets, published tables and recorded studies. Each says where it comes from."""

from gaptools.datasets._real import cable, colon, heart, retinopathy, rotterdam
from gaptools.datasets._recurrent import bladder, bladder_trial, cgd
from gaptools.datasets._synthetic import renal, tibet
from gaptools.datasets._tables import published, recorded
from gaptools.datasets._tibet_model import tibet_model

__all__ = [
    "bladder",
    "bladder_trial",
    "cable",
    "cgd",
    "colon",
    "heart",
    "published",
    "recorded",
    "renal",
    "retinopathy",
    "rotterdam",
    "tibet",
    "tibet_model",
]
