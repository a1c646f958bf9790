"""The muscle and side that a channel's name stands for, where it leaves no doubt."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from normalisation.study.schema import UNFILLED
from spinemodel import STANDARD_SITES

SIDE_WORDS = {
    **dict.fromkeys(("r", "rt", "right", "rechts", "droit", "droite", "dx", "derecho"), "right"),
    **dict.fromkeys(("l", "lt", "left", "links", "gauche", "sx", "izquierdo"), "left"),
}
_FILLER = re.compile(
    r"\d+|(emg|semg|ch|channel|sensor|im)\d*|m|musculus|muscles?|pars|of|the|side|head|v|raw"
    r"|voltage|avanti|trigno|mini|ultium|noraxon|delsys|analog"
)
_ERECTOR = "(erector(es)?|erect|er)(spinae|spin|sp)?|es|paraspinals?"
_THORACIC, _LUMBAR = r"thor\w*?|upper|th?\d+", r"lumb\w*?|lower|l[1-5]"
_LONG, _ILIO = "long(issimus)?", "ilio?cost(alis)?"


def _with(muscle: str, part: str) -> str:
    return f"({muscle})({part})+|({part})+({muscle})({part})*"


# Patterns match a name's words run together, without its side and its filler.
_SITES = {
    "RA": r"ra|rect(us)?ab(d\w*)?|(upper|lower)rect(us)?abd\w*",
    "EO": "eo|oe|" + _with(r"obl(i[qc]u?(e|es|us))?(abdominis)?", "ext(ernal|ernus)?"),
    "IO": "io|oi|" + _with(r"obl(i[qc]u?(e|es|us))?(abdominis)?", "int(ernal|ernus)?"),
    "TE": "te|tes|ues|" + _with(_ERECTOR, _THORACIC),
    "LE": "le|les|" + _with(_ERECTOR, _LUMBAR),
}
_TRUNK = {
    ("multifidus",): r"(lumbar)?(mf|multif\w*)",
    ("latissimus_dorsi",): r"ld|lats|latissimus|lat(issimus)?dors?i?",
    ("quadratus_lumborum",): r"ql|quad(ratus)?lumb\w*",
    ("longissimus_pars_thoracis",): _with(_LONG, r"thor(acic)?|th?\d+|thoracisthoracis"),
    ("longissimus_pars_lumborum",): _with(f"{_LONG}(thoracis)?", _LUMBAR),
    ("longissimus_pars_lumborum", "longissimus_pars_thoracis"): f"{_LONG}(thoracis)?",
    ("iliocostalis_pars_thoracis",): _with(f"{_ILIO}(lumborum)?", _THORACIC),
    ("iliocostalis_pars_lumborum",): _with(_ILIO, "lumbar|l[1-5]|lumborumlumborum"),
    ("iliocostalis_pars_lumborum", "iliocostalis_pars_thoracis"): f"{_ILIO}(lumborum)?",
}
_MEDIAL, _LATERAL = "med(ial|ialis)?", "lat(eral|eralis)?"
_GASTROCNEMIUS, _GLUTEUS = "gas(t|tro|troc|trocnemius)?", "gl?|glut?(eus)?"
_HAMSTRINGS = "ham(s|strings?)?"
_LIMBS = {
    "tibialis_anterior": r"ta|tib|tib(ialis)?\.?ant(erior)?|tibialis",
    "soleus": "sol(eus)?|msoleus",
    "gastrocnemius_medialis": "mg|mgast?|gasm|" + _with(_GASTROCNEMIUS, _MEDIAL),
    "gastrocnemius_lateralis": "lg|gl|lgast?|gasl|" + _with(_GASTROCNEMIUS, _LATERAL),
    "gastrocnemius": _GASTROCNEMIUS,
    "peroneus_longus": "pl|(per(oneus)?|fibularis)long(us)?",
    "vastus_medialis": "vmo?|" + _with("vas(t|tus)?", _MEDIAL),
    "vastus_lateralis": "vl|" + _with("vas(t|tus)?", _LATERAL),
    "rectus_femoris": "rf|rec(t|tus)?fem(oris)?",
    "biceps_femoris": "bf(lh)?|bi(c|ceps)?fem(oris)?(lh|long)?",
    "semitendinosus": r"st|semit\w*",
    "semimembranosus": r"sm|semim\w*",
    "medial_hamstrings": "mh|" + _with(_HAMSTRINGS, _MEDIAL),
    "lateral_hamstrings": _with(_HAMSTRINGS, _LATERAL),
    "vastus_intermedius": _with("vas(t|tus)?", "int(ermedius)?"),
    "tibialis_posterior": "tib(ialis)?post(erior)?",
    "peroneus_brevis": "(per(oneus)?|fibularis)brev(is)?",
    "gracilis": "grac(ilis)?",
    "sartorius": "sar(t|torius)?",
    "gluteus_maximus": f"({_GLUTEUS})max(imus|[1-3])?",
    "gluteus_medius": f"({_GLUTEUS})med(ius|[1-3])?",
    "adductor_longus": "add(uctor)?long(us)?",
    "adductor_magnus": "add(uctor)?mag(nus)?",
    "tensor_fasciae_latae": r"tfl|tensorf\w*",
    "biceps_brachii": r"bb|bic(eps)?br(ach|achii)?",
    "triceps_brachii": r"tb|tri(c|ceps)br(ach|achii)?|triceps",
    "brachioradialis": "brachiorad(ialis)?",
    "deltoid_anterior": _with("delt(oid|oideus)?", "ant(erior)?"),
    "deltoid_middle": _with("delt(oid|oideus)?", "mid(dle)?|med(ius|ial)?|lat(eral)?"),
    "deltoid_posterior": _with("delt(oid|oideus)?", "post(erior)?"),
    "trapezius_upper": "ut|" + _with("trap(ezius)?", "upper|desc(endens)?"),
    "trapezius_middle": _with("trap(ezius)?", "mid(dle)?|trans(versalis)?"),
    "trapezius_lower": _with("trap(ezius)?", "lower|asc(endens)?"),
    "pectoralis_major": "pec(t|toralis)?maj(or)?",
    "pectoralis": "pec(s|t|toralis)?",
    "deltoid": "delt(oid|oideus)?",
    "trapezius": "trap(s|ezius)?",
    "serratus_anterior": "serr(atus)?(ant(erior)?)?",
    "infraspinatus": r"infra(sp\w*)?",
    "supraspinatus": r"supra(sp\w*)?",
    "teres_major": "teresmaj(or)?",
    "teres_minor": "teresmin(or)?",
    "sternocleidomastoid": r"scm|sternocl\w*",
    "biceps": "bic(eps?)?",
    "triceps_brachii_long": _with("tri(c|ceps)(br|brachii)?", "long(um)?"),
    "triceps_brachii_lateral": _with("tri(c|ceps)(br|brachii)?", _LATERAL),
    "brachialis": "brachialis",
    "pronator_teres": "pron(ator)?teres",
    "flexor_carpi_radialis": "fcr|flex(or)?carpi?rad(ialis)?",
    "flexor_carpi_ulnaris": "fcu|flex(or)?carpi?uln(aris)?",
    "extensor_carpi_radialis": "ecr|ext(ensor)?carpi?rad(ialis)?",
    "extensor_carpi_ulnaris": "ecu|ext(ensor)?carpi?uln(aris)?",
    "flexor_digitorum_superficialis": r"fds|flex(or)?dig(itorum)?sup\w*",
    "extensor_digitorum": "edc|ext(ensor)?dig(itorum)?(communis)?",
    "first_dorsal_interosseous": r"fdi|firstdorsalinteross\w*",
    "abductor_pollicis_brevis": "apb|abd(uctor)?poll(icis)?brev(is)?",
}


class Meaning(NamedTuple):
    """What a name says: a site such as "RA", the model's muscles, or another muscle."""

    side: str = ""
    site: str = ""
    drives: tuple[str, ...] = ()
    muscle: str = ""

    @property
    def known(self) -> bool:
        return bool(self.site or self.drives or self.muscle)


def words_of(text: str) -> list[str]:
    """The lower-case words of a name, also where only a capital parts them.

    >>> words_of("RectAbd_R (L3)")
    ['rect', 'abd', 'r', 'l3']
    """
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[^\W_]+", parted.lower())


def bare_name(name: str) -> str:
    """A name's words run together, without its side and without words such as "EMG 3"."""
    words = words_of(name[:200])
    return "".join(word for word in words if not (word in SIDE_WORDS or _FILLER.fullmatch(word)))


def meaning_of(name: str, others: Collection[str] = ()) -> Meaning:
    """The meaning of a channel's name, among the `others` in its file.

    >>> meaning_of("EXT. OBLIQUE RT"), meaning_of("l_soleus").muscle
    (Meaning(side='right', site='EO', drives=(), muscle=''), 'soleus')
    """
    sides = {SIDE_WORDS[word] for word in words_of(name[:200]) if word in SIDE_WORDS}
    rest = bare_name(name)
    if sides:
        return _muscle(rest)._replace(side=sides.pop() if len(sides) == 1 else "")
    if (site := STANDARD_SITES.get(rest.upper())) is not None:
        return Meaning(site.side, rest[1:].upper())
    # A joined "L" may mean lumbar or lateral: it is a side only beside its twin with an "R".
    rivals = {"".join(w for w in words_of(other) if not _FILLER.fullmatch(w)) for other in others}
    for letter, bare, twin in (
        (rest[:1], rest[1:], f"r{rest[1:]}"),
        (rest[-1:], rest[:-1], f"{rest[:-1]}r"),
    ):
        is_side = (letter == "r" and not _muscle(rest).known) or (letter == "l" and twin in rivals)
        if is_side and _muscle(bare).known:
            return _muscle(bare)._replace(side=SIDE_WORDS[letter])
    return _muscle(rest)


def channel_entries(meanings: Mapping[str, Meaning]) -> dict[str, Any]:
    """The `[channels]` table for these columns, with "?" for what their names do not settle."""
    claims = Counter(
        (each.side, claim) for each in meanings.values() for claim in (*each.drives, each.site)
    )
    entries: dict[str, Any] = {}
    for column, (side, site, drives, muscle) in meanings.items():
        # Two electrodes on one muscle would count its force twice.
        shared = bool(side) and any(claims[side, claim] > 1 for claim in (*drives, site) if claim)
        if muscle:
            entries[column] = {"side": side or UNFILLED, "muscle": muscle}
        elif drives and not shared:
            entries[column] = {"side": side or UNFILLED, "drives": list(drives)}
        elif site and side and not shared:
            name = side[0].upper() + site
            usual = STANDARD_SITES[name].muscles
            left = [each for each in usual if not claims[side, each]]
            table = {"side": side, "drives": left or UNFILLED}
            entries[column] = name if len(left) == len(usual) else table
        else:
            entries[column] = UNFILLED
    return entries


def _muscle(text: str) -> Meaning:
    if len(text) > 60:
        return Meaning()
    found = [
        *(Meaning(site=site) for site, form in _SITES.items() if re.fullmatch(form, text)),
        *(Meaning(drives=drives) for drives, form in _TRUNK.items() if re.fullmatch(form, text)),
        *(Meaning(muscle=muscle) for muscle, form in _LIMBS.items() if re.fullmatch(form, text)),
    ]
    return found[0] if found else Meaning()
