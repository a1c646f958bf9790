"""A table as a group of a netCDF file, and back.

A variable for each column would be slow for a wide table, and one named `subject` would be hidden
by the root's. So the numbers are one array, and the text is another, of places in a list of words.
"""

import json

import numpy as np
import pandas as pd
import xarray as xr


def table_group(table: pd.DataFrame) -> xr.Dataset:
    """The group that holds `table`."""
    table = table.infer_objects()
    is_number = np.array([each.kind in "fiu" for each in table.dtypes], bool)
    numbers, text = table.loc[:, is_number], table.loc[:, ~is_number]
    places, words = pd.factorize(text.to_numpy(object, na_value="").ravel())
    variables = {
        "numbers": (("row", "number_column"), numbers.to_numpy(float, na_value=np.nan)),
        "text": (("row", "text_column"), places.astype("int32").reshape(text.shape)),
        "words": ("word", np.array([*map(str, words)], str)),
    }
    coords = {
        "number_column": np.array(numbers.columns, str),
        "text_column": np.array(text.columns, str),
    }
    whole = [
        name for name, each in numbers.items() if each.dtype.kind != "f" and each.notna().all()
    ]
    attrs = {"columns": json.dumps([*map(str, table)]), "whole_numbers": json.dumps(whole)}
    return xr.Dataset(variables, coords, attrs)


def group_table(group: xr.Dataset) -> pd.DataFrame:
    """The table that `table_group` stored."""
    numbers = pd.DataFrame(group["numbers"].values, columns=group["number_column"].values)
    words = group["words"].values.astype(object)[group["text"].values]
    text = pd.DataFrame(words, columns=group["text_column"].values).astype(str)
    whole = dict.fromkeys(json.loads(group.attrs["whole_numbers"]), int)
    return numbers.astype(whole).join(text)[json.loads(group.attrs["columns"])]
