"""Run as a script, with a question on standard input: what does plain pyproj pick and give?"""

import json
import sys
import warnings
from typing import Any

import pyproj


def answer(question: dict[str, Any]) -> list[tuple[str, list[float]]]:
    for folder in question["folders"]:
        pyproj.datadir.append_data_dir(folder)
    warnings.simplefilter("ignore")
    source, target = question["crss"]
    transformer = pyproj.Transformer.from_crs(source, target, authority=question["authority"])
    results = []
    for point in question["points"]:
        result = list(transformer.transform(*point))
        try:
            results.append((transformer.get_last_used_operation().description, result))
        except pyproj.exceptions.ProjError:
            results.append((transformer.description, result))
    return results


if __name__ == "__main__":
    try:
        print(json.dumps([answer(question) for question in json.load(sys.stdin)]))
    except pyproj.exceptions.ProjError as error:
        sys.exit(str(error))
