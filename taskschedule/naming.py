"""Short names that still differ. Each loses its shared folders, and then its commonest words."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from taskschedule.text import printable, short_name

_WORD = re.compile(r"[^\W\d_]+\d*|\d+")
_LETTER = re.compile(r"[^\W\d_]")  # a number alone names nothing
_NUMBERED = re.compile(r"(.*?)0*(\d+)")
_FOLDER_END = re.compile(r"[/\\:]+|\.(?=[A-Z])")  # Nextflow's workflows nest as A.B or A:B
SAMPLE = 500
MOST_WORDS = 24  # the last of a name, which tend to say most


def shorter_names(names: Sequence[str]) -> list[list[str]]:
    """For each name, itself and ever shorter forms, of which none is another name's too."""
    texts = [printable(name) for name in names]
    ends = _without_shared_folders(set(texts))
    words = {text: list(_WORD.finditer(own[-1]))[-MOST_WORDS:] for text, own in ends.items()}
    counts = Counter(word for found in words.values() for word in {match[0] for match in found})
    forms = {text: [*own[:-1], *_forms(own[-1], words[text], counts)] for text, own in ends.items()}
    owners = Counter(form for own in forms.values() for form in own)
    return [[text, *(form for form in forms[text][1:] if owners[form] == 1)] for text in texts]


def within(forms: Sequence[str], limit: int) -> str:
    """The fullest form that fits, else the shortest, cut."""
    return next((form for form in forms if len(form) <= limit), short_name(forms[-1], limit))


def names_within(names: Sequence[str], wanted: Sequence[int], limit: int) -> list[str]:
    """Those of `names` at these places. A sample of the others shows what they share."""
    own = [printable(names[place]) for place in wanted]
    if all(len(name) <= limit for name in own):
        return own
    forms = shorter_names([*own, *names[:: max(1, len(names) // SAMPLE)]])
    return [within(forms[number], limit) for number in range(len(own))]


def _without_shared_folders(texts: set[str]) -> dict[str, list[str]]:
    """Each text, and its ever shorter endings while they are its alone."""
    cuts = {text: [end.end() for end in _FOLDER_END.finditer(text)][:MOST_WORDS] for text in texts}
    heads = Counter(text[:cut] for text in texts for cut in cuts[text])
    tails = Counter(text[cut:] for text in texts for cut in [0, *cuts[text]])
    endings = {}
    for text in texts:
        is_shared = any(heads[text[:cut]] > 1 for cut in cuts[text])
        own = (text[cut:] for cut in cuts[text] if is_shared and tails[text[cut:]] == 1)
        endings[text] = [text, *filter(None, own)]
    return endings


def _forms(text: str, words: list[re.Match[str]], counts: Counter[str]) -> list[str]:
    last = {match[0]: place for place, match in enumerate(words)}

    def worth(place: int) -> tuple[bool, int, int]:
        return last[words[place][0]] == place, -counts[words[place][0]], place

    forms, kept = [text], list(range(len(words)))
    for place in sorted(kept, key=worth)[:-1]:
        kept.remove(place)
        forms.append(_joined(text, words, kept))
    if words and (numbered := _NUMBERED.fullmatch(forms[-1])):
        fuller, number = forms[-1 if numbered[1] or len(forms) == 1 else -2], numbered[2]
        stem = _NUMBERED.sub(r"\1", fuller, count=1).strip("_ .-")
        cut = [f"{stem[:size]}…{number}" for size in (12, 8, 4) if size + 1 < len(stem)]
        forms = [*forms[: forms.index(fuller) + 1], *cut]
    return [text, *(own for own in dict.fromkeys(forms) if own != text and _LETTER.search(own))]


def _joined(text: str, words: list[re.Match[str]], kept: list[int]) -> str:
    """Neighbours keep what stood between them; a space stands for what has gone."""
    parts = [words[kept[0]][0]]
    for before, place in itertools.pairwise(kept):
        between = text[words[before].end() : words[place].start()] if place == before + 1 else " "
        parts += [between, words[place][0]]
    joined = "".join(parts)
    return joined + ")" * (joined.count("(") > joined.count(")"))
