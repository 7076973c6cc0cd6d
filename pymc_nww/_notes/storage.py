"""Notes in saved files: as sentences, which any release shows, and beside them as records."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from . import fitting, sampling
from .note import Kind, Note, Severity, can_word

Record = Mapping[str, Any]

# The first release saved sentences alone. Those with a cure are read back whole, so that it can be
# named anew. Of the others, these are the ones whose kind decides anything.
_SPIKE = re.compile(r"(\S+) has no proper maximum, only a spike: (.*)\. (Set .*|Use a simpler .*)")
_NO_MAXIMUM = re.compile(r"(\S+) (ends at a bound|did not converge): (.*)\. Use a simpler .*")
_POOR_SAMPLING = re.compile(r"Sampling (\S+) did not converge: (.*)\. Raise draws.*")
_OPENINGS: dict[str, Kind[...]] = {
    "auto picked ": fitting.auto_pick,
    "A higher likelihood was rejected": fitting.rejected_maximum,
    "A second maximum": fitting.close_second_maximum,
}


def as_records(notes: Iterable[Note]) -> list[Record]:
    return [
        {
            "sentence": str(note),
            "kind": note.kind,
            "severity": note.severity.name.lower(),
            "figures": dict(note.figures),
            "subject": note.subject,
        }
        for note in notes
    ]


def restored(sentences: Iterable[str], records: Iterable[Record]) -> tuple[Note, ...]:
    by_sentence = {record["sentence"]: record for record in records}
    return tuple(
        _from_record(by_sentence[sentence]) if sentence in by_sentence else _from_words(sentence)
        for sentence in sentences
    )


def _from_record(record: Record) -> Note:
    severity = Severity[record["severity"].upper()]
    note = Note(record["kind"], severity, record["figures"], record["subject"])
    return note if can_word(note) else replace(note, subject="", wording=record["sentence"])


def _from_words(sentence: str) -> Note:
    if found := _SPIKE.fullmatch(sentence):
        return fitting.only_a_spike(found[1], found[2], exact=found[3].startswith("Set"))
    if found := _NO_MAXIMUM.fullmatch(sentence):
        return fitting.no_maximum(found[1], found[3], at_bound=found[2] == "ends at a bound")
    if found := _POOR_SAMPLING.fullmatch(sentence):
        return sampling.sampling_not_converged(found[1], found[2].split("; "))
    for opening, known in _OPENINGS.items():
        if sentence.startswith(opening):
            return Note(known.name, known.severity, {}, wording=sentence)
    return Note("saved", Severity.INFO, {}, wording=sentence)
