"""The muscles of an OpenSim model that each channel's name stands for."""

import json
import re
from collections import Counter
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from normalisation.data.wording import capital
from normalisation.study.channel_names import Meaning, bare_name, meaning_of

# What the usual models call a muscle or its parts, where no lab would label an electrode so.
_IN_MODELS = {
    "adductor_brevis": "addbrev",
    "adductor_magnus": r"addmag(\d|dist|isch|mid|prox)",
    "biceps_femoris_short_head": "b(i|iceps)?f(em|emoris)?(sh|short)",
    "extensor_digitorum_longus": "edl|extdig",
    "extensor_hallucis_longus": "ehl|exthal",
    "flexor_digitorum_longus": "fdl|flexdig",
    "flexor_hallucis_longus": "fhl|flexhal",
    "gemelli": "gem",
    "gluteus_minimus": r"gl(ut)?min\d?",
    "iliacus": "iliacus",
    "iliopsoas": "iliopsoas",
    "pectineus": "pect",
    "peroneus_tertius": "pertert",
    "piriformis": "p[ei]ri",
    "psoas": "psoas",
    "quadratus_femoris": "quadfem",
    "biceps_brachii": "bic(long|short)",
    "triceps_brachii_long": "trilong",
    "triceps_brachii_medial": "trimed",
    "brachialis": "bra",
    "brachioradialis": "brd",
    "deltoid_anterior": "delt1",
    "deltoid_middle": "delt2",
    "deltoid_posterior": "delt3",
    "pectoralis_major": r"pecm\d",
    "extensor_carpi_radialis": "ecr[lb]",
}
# What else a lab means by a label.
_GROUPS = {
    "gastrocnemius": ("gastrocnemius_medialis", "gastrocnemius_lateralis"),
    "medial_hamstrings": ("semimembranosus", "semitendinosus"),
    "lateral_hamstrings": ("biceps_femoris",),
    "biceps": ("biceps_brachii",),
    "triceps_brachii": tuple(f"triceps_brachii_{head}" for head in ("long", "lateral", "medial")),
}
_MOST_OFFERED = 4


class Proposal(NamedTuple):
    """A channel's muscles; or none, and the question that its name leaves open."""

    drives: tuple[str, ...]
    question: str = ""


def model_meaning(muscle: str) -> Meaning:
    """The side and everyday name of a model's muscle; "" for what its name does not tell.

    >>> model_meaning("addmagDist_l")[::3], model_meaning("med_gas_r").muscle
    (('left', 'adductor_magnus'), 'gastrocnemius_medialis')
    """
    meaning, bare = meaning_of(muscle), bare_name(muscle)
    named = (name for name, form in _IN_MODELS.items() if re.fullmatch(form, bare))
    return meaning._replace(muscle=next(named, meaning.muscle))


def muscles_label(muscles: Sequence[str]) -> str:
    """A model's muscle, or its parts, by its everyday name and by the model's own.

    >>> muscles_label(["glmax1_r", "glmax2_r"]), muscles_label(["m17"])
    ('Right gluteus maximus (glmax1_r, glmax2_r)', 'm17')
    """
    first, *others = map(model_meaning, muscles)
    words, own = f"{first.side} {first.muscle.replace('_', ' ')}".strip(), ", ".join(muscles)
    return f"{capital(words)} ({own})" if first.muscle and set(others) <= {first} else own


def propose_muscles(channels: Sequence[str], muscles: Collection[str]) -> dict[str, Proposal]:
    """Each channel's proposal. No muscle goes to two channels, nor to one of the other side.

    >>> found = propose_muscles(["R Med Gastroc", "SOL"], ["gasmed_r", "soleus_r", "soleus_l"])
    >>> found["R Med Gastroc"].drives, found["SOL"].question
    (('gasmed_r',), 'Its name gives no side: write ["soleus_r"] or ["soleus_l"].')
    """
    wide = {name: _proposal(name, channels, muscles) for name in channels}
    claims = Counter(muscle for each in wide.values() for muscle in each.drives)
    # An electrode on one part stands for the whole muscle, unless another part has its own.
    named = {
        name: tuple(muscle for muscle in each.drives if bare_name(muscle) == bare_name(name))
        for name, each in wide.items()
    }
    chosen = {
        name: (any(claims[muscle] > 1 for muscle in each.drives) and named[name]) or each.drives
        for name, each in wide.items()
    }
    proposals = {}
    for name, drives in chosen.items():
        rivals = [other for other in channels if other != name and set(chosen[other]) & set(drives)]
        question = (
            f"It shares {_typed(drives)} with {' and '.join(rivals)}, and a muscle can follow only "
            "one channel."
        )
        proposals[name] = Proposal((), question) if rivals else wide[name]._replace(drives=drives)
    return proposals


def _proposal(name: str, channels: Collection[str], muscles: Collection[str]) -> Proposal:
    meaning, bare = meaning_of(name, channels), bare_name(name)
    meant = {meaning.muscle, *_GROUPS.get(meaning.muscle, ())} - {""}
    sides: dict[str, list[str]] = {}
    for muscle in muscles:
        own = model_meaning(muscle)
        spellings = bare_name(muscle), bare_name(own.muscle)
        if own.muscle in meant or (bare and bare in spellings):
            sides.setdefault(own.side, []).append(muscle)
    # Some models mark only their left muscles.
    if "" in sides and "left" in sides and "right" not in sides:
        sides["right"] = sides.pop("")
    if not sides:
        return Proposal((), _unknown(name, meaning.side, muscles))
    if name in muscles:
        return Proposal(tuple(next(each for each in sides.values() if name in each)))
    if meaning.side in sides or (len(sides) == 1 and (not meaning.side or "" in sides)):
        return Proposal(tuple(sides.get(meaning.side) or next(iter(sides.values()))))
    choices = " or ".join(map(_typed, sides.values()))
    if meaning.side:
        return Proposal((), f"It is on the {meaning.side}, but the model has only {choices}.")
    return Proposal((), f"Its name gives no side: write {choices}.")


def _unknown(name: str, side: str, muscles: Collection[str]) -> str:
    own = [muscle for muscle in muscles if not side or meaning_of(muscle).side in ("", side)]
    spelt = meaning_of(name).muscle or bare_name(name)
    near = get_close_matches(spelt, own, _MOST_OFFERED, cutoff=0.45)
    offer = f" The nearest are {', '.join(near)}." if near else ""
    return f"Its name does not tell which of the model's muscles it is.{offer}"


def _typed(muscles: Sequence[str]) -> str:
    return json.dumps(list(muscles), ensure_ascii=False)
