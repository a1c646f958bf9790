"""Random edits, pastes and undos, held against a plain model of what the user meant."""

import copy
import csv
import io
import random
import re
import tomllib

import pytest

from normalisation.app.files.channels import describe
from normalisation.study.files import read_study

STEPS = 25
DIALECTS = {
    "comma": (",", ".", "utf-8", "\n"),
    "comma with a mark": (",", ".", "utf-8-sig", "\r\n"),
    "semicolon": (";", ",", "cp1252", "\r\n"),
    "semicolon with points": (";", ".", "utf-8", "\r\n"),
    "quoted decimal commas": (",", ",", "utf-8", "\r\n"),
    "tab": ("\t", ",", "utf-16", "\r\n"),
}
HEADERS = {
    "subjects": {"subject": "Subject", "group": "Group", "age": "Age", "height_m": "Height (m)"},
    "trials": {"subject": "subject", "role": "role", "task": "task", "file": "file"}
    | {"start_s": "Start (s)", "end_s": "end_s", "note": "Note"},
}
NUMBERS = {"age": (18, 80, 0), "height_m": (1.5, 2, 3), "start_s": (0, 1.9, 3), "end_s": (2, 4, 3)}
WORDS = ["müde; 2×", 'a "b", c', '"Big" Bo', "=1+1", "-5 left", "two\nlines", "2,5", "6'2\"", "x"]
REMARK = "# the maximum came first"


def cell_for(rng, column):
    if column not in NUMBERS:
        return rng.choice(WORDS)
    low, high, digits = NUMBERS[column]
    return rng.choice([round(rng.uniform(low, high), rng.randint(0, digits))] * 4 + [""])


def typed(value, mark):
    return value if isinstance(value, str) else f"{value:g}".replace(".", mark)


def write_table(path, rows, dialect):
    delimiter, mark, encoding, end = dialect
    header, stream = HEADERS[path.stem], io.StringIO()
    cells = [[typed(row[column], mark) for column in header] for row in rows]
    lines = [["Our knee study"], header.values(), cells[0], [REMARK], [], *cells[1:]]
    csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(lines)
    path.write_bytes(stream.getvalue().encode(encoding))


def clipboard(rng, block):
    """As a spreadsheet copies cells: quoted only if they hold a line break."""
    mark, end = rng.choice(".,"), rng.choice(["\n", "\r\n"])
    cells = [[typed(value, mark) for value in line] for line in block]
    return "".join("\t".join(f'"{c}"' if "\n" in c else c for c in line) + end for line in cells)


def random_edit(rng, model, step):
    """A request of the page's, and the same change made to `model`."""
    table = rng.choice(list(model))
    rows, index = model[table], rng.randrange(len(model[table]))
    key, *free = {
        "subjects": ["subject", "group", "age", "height_m"],
        "trials": ["file", "start_s", "end_s", "note"],
    }[table]
    kind = rng.choice(["type", "type", "block", "list", "own"])
    if kind == "type":
        column = rng.choice(free)
        rows[index][column] = cell_for(rng, column)
        change = {"cells": [(index, column, typed(rows[index][column], rng.choice(".,")))]}
    elif kind in ("block", "list"):
        targets = rows[index:] if kind == "block" else rng.sample(rows, rng.randint(2, len(rows)))
        columns = [key] * (kind == "list") + free
        for row in targets:
            row |= {column: cell_for(rng, column) for column in free}
        block = [[row[column] for column in columns] for row in targets]
        if kind == "list" and rng.random() < 0.5:
            block = [[HEADERS[table][each] for each in columns], *block]
            block = [line[::-1] for line in block]
        place = {"rows": list(range(index, len(rows))), "columns": columns}
        change = {"paste": {"text": clipboard(rng, block), **place}}
    elif table == "subjects":
        old = rows[index]["subject"]
        for row in (*rows, *model["trials"]):
            row["subject"] = f"Zoë {step}" if row["subject"] == old else row["subject"]
        change = {"cells": [(index, "subject", rows[index]["subject"])]}
    else:
        rows[-1]["left_out"] = not rows[-1].get("left_out")
        change = {"leave_out" if rows[-1]["left_out"] else "put_back": [len(rows) - 1]}
    return {"table": table, **change}


def plain(value):
    return " ".join(value.split()) if isinstance(value, str) else "" if value is None else value


def meant(model):
    return {
        table: [
            {c: plain(row[c]) for c in HEADERS[table]} for row in rows if not row.get("left_out")
        ]
        for table, rows in model.items()
    }


def on_the_page(study):
    def read(column, text):
        return float(text.replace(",", ".")) if text and column in NUMBERS else text

    return {
        table: [
            {column: read(column, text) for column, text in row["values"].items()}
            for row in study[table]["rows"]
            if not row["left_out"]
        ]
        for table in HEADERS
    }


def in_a_run(folder):
    study = read_study(folder)
    assert not study.faults
    people = [dict(each) | {"age": each.age_years} for each in study.subjects.values()]
    trials = [dict(each) | {"note": each.own_columns["Note"]} for each in study.trials]
    return meant({"subjects": people, "trials": trials})


def contents(folder):
    return {table: (folder / f"{table}.csv").read_bytes() for table in HEADERS}


def records(content, dialect):
    """Each record's cells as they are written; a remark has only one."""
    stream = io.StringIO(content.decode(dialect[2]), newline="")
    return list(csv.reader(stream, delimiter=dialect[0]))


@pytest.mark.parametrize("name", DIALECTS)
def test_the_page_shows_what_a_run_reads_and_the_rest_stays(app, study, name):
    rng, dialect = random.Random(name), DIALECTS[name]
    given = {
        "subjects": [{"subject": code} for code in ("007", "P2", "Zoë")],
        "trials": [
            {"subject": code, "role": "task", "task": "squat", "file": f"{at}.csv"}
            for at, code in enumerate(("007", "P2", "Zoë", "P2"))
        ],
    }
    model = {
        table: [{column: cell_for(rng, column) for column in HEADERS[table]} | r for r in rows]
        for table, rows in given.items()
    }
    model["trials"][0] |= {"start_s": 1.125, "end_s": 2.5}
    for table, rows in model.items():
        write_table(study / f"{table}.csv", rows, dialect)
    history = []
    for step in range(STEPS):
        before = copy.deepcopy(model), contents(study)
        if history and rng.random() < 0.2:
            shown = app.ask("undo", {})["study"]
            model, saved = history.pop()
            assert contents(study) == saved
        else:
            shown = app.ask("table", random_edit(rng, model, step))["study"]
            history += [before] * (contents(study) != before[1])
            for table, content in contents(study).items():
                check_untouched(table, model, content, before, dialect)
        assert on_the_page(shown) == in_a_run(study) == meant(model)


def check_untouched(table, model, content, before, dialect):
    old, new = (records(each, dialect) for each in (before[1][table], content))
    assert [line for line in new if len(line) < 2] == [["Our knee study"], [REMARK], []]
    old, new = ([line for line in each if len(line) > 1] for each in (old, new))
    assert new[0] == old[0]
    for was, now, *lines in zip(before[0][table], model[table], old[1:], new[1:], strict=True):
        for column, *cells in zip(HEADERS[table], *lines, strict=True):
            if was[column] == now[column]:
                assert len({cell.removeprefix("# left out: ") for cell in cells}) == 1


ENTRIES = [
    '"{0}" = "RRA"  # beside {0}\n',
    '# above {0}\n"{0}" = {{ side = "left", muscle = "soleus" }}\n',
    '"{0}".side = "left"  # side of {0}\n"{0}".muscle = "no # comment"\n',
    '\n# above {0}\n[channels."{0}"]  # head of {0}\nside = "?"\nmuscle = "?"  # which is {0}?\n',
    '\n[channels."{0}"]\nside = "right"\ndrives = [\n  "multifidus",  # deep {0}\n]\n# below {0}\n',
]


@pytest.mark.parametrize("seed", range(8))
def test_choosing_channels_changes_no_other_entry_and_loses_no_comment(app, study, seed):
    rng, path = random.Random(seed), study / "study.toml"
    keys = [f"EMG {number}" for number in range(4)]
    forms = sorted(rng.choices(range(len(ENTRIES)), k=len(keys)))
    entries = [ENTRIES[form].format(key) for form, key in zip(forms, keys, strict=True)]
    signal = '\n# filters\n[signal]\npreset = "general"  # as agreed\n'
    entries.insert(rng.choice([at for at, form in enumerate([*forms, 9]) if form > 2]), signal)
    path.write_text(text := "format = 2\n" + "[channels]\n" * (forms[0] < 3) + "".join(entries))
    comments = re.findall(r"# (?!comment).*", text)
    for _ in range(8):
        key, before = rng.choice(keys), tomllib.loads(path.read_text())
        muscle = rng.choice(["", "site:EO", "drives:multifidus", "muscle:soleus"])
        if not muscle and list(before["channels"]) == [key]:
            continue
        side = rng.choice(["left", "right"])
        shown = app.ask("channel", {"key": key, "muscle": muscle, "side": side})["study"]
        after = tomllib.loads(text := path.read_text())
        read = {own: describe(own, entry) for own, entry in after["channels"].items()}
        assert {each["key"]: each["muscle"] for each in shown["channels"]} == {
            own: each["muscle"] for own, each in read.items()
        }
        assert (
            (read[key]["muscle"], read[key]["side"]) == (muscle, side)
            if muscle
            else key not in read
        )
        for document in (before, after):
            document["channels"].pop(key, None)
        assert after == before
        assert [each for each in comments if text.count(each) != 1] == []
