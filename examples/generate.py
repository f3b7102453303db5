"""Generate the tutorials' data: `python examples/generate.py [FOLDER]`.

Everything here is made up. The only source of chance is `Random.random`, whose sequence Python
keeps from release to release, so the files are the same wherever they are generated.
"""

import csv
import sys
from pathlib import Path
from random import Random

SYLLABLES = [first + second for first in "bdfgklmnprstvz" for second in "aeiou"]


class Dice:
    def __init__(self, seed):
        self.uniform = Random(seed).random

    def below(self, limit):
        return int(self.uniform() * limit)

    def chance(self, probability):
        return self.uniform() < probability

    def noise(self):
        """Return a nearly normal number, with a mean of 0 and a variance of 1."""
        return sum(self.below(1001) - 500 for _ in range(12)) / 1000

    def word(self, syllables):
        return "".join(SYLLABLES[self.below(len(SYLLABLES))] for _ in range(syllables)).title()

    def shuffled(self, items):
        return sorted(items, key=lambda _: self.uniform())


def customers(dice):
    """Households share a surname and a street, and records have gaps and typing errors."""
    records, person = [], 0
    for _ in range(40):
        surname, street = dice.word(3), f"{1 + dice.below(90)} {dice.word(2)} Road"
        for _ in range(1 + dice.below(2)):
            name = dice.word(2)
            born = f"{1950 + dice.below(50)}-{1 + dice.below(12):02}-{1 + dice.below(28):02}"
            email = f"{name}.{surname}@example.com".lower()
            for _ in range(2 + dice.below(4)):
                typed = name + name[-1] if dice.chance(0.08) else name
                optional = ["" if dice.chance(0.25) else each for each in (typed, born, email)]
                records.append([person, optional[0], surname, street, *optional[1:]])
            person += 1
    records = dice.shuffled(records)
    rows = [[number, *record[1:]] for number, record in enumerate(records, 1)]
    header = ["unique_id", "first_name", "surname", "street", "born", "email"]
    truth = [[number, record[0]] for number, record in enumerate(records, 1)]
    return {
        "customers_monday.csv": [header, *rows[:-25]],
        "customers_tuesday.csv": [header, *rows],
        "customers_truth.csv": [["unique_id", "person"], *truth],
    }


def articles(dice):
    """Four topics have three subtopics each. They lie in a plane, tilted into eight dimensions."""
    topics = {"food": (-5, -3), "music": (-4, 3.5), "sport": (5, 3), "travel": (4, -3.5)}
    offsets = [(-1.4, -0.8), (1.4, -0.8), (0, 1.6)]
    axes = [(0.35, 0.35), (0.35, -0.35), (-0.35, 0.35), (-0.35, -0.35)] * 2
    rows = []
    for topic, (x, y) in topics.items():
        for number, (right, up) in enumerate(offsets, 1):
            for _ in range(20):
                place = [a * (x + right) + b * (y + up) + 0.33 * dice.noise() for a, b in axes]
                rows.append([topic, f"{topic}-{number}", *(f"{each:.3f}" for each in place)])
    header = ["article", "topic", "subtopic", *(f"x{axis}" for axis in range(1, 9))]
    numbered = [[number, *row] for number, row in enumerate(dice.shuffled(rows))]
    return {"articles.csv": [header, *numbered]}


def reviews(dice):
    """A reviewer scores high on papers of their own field, and has no score for some others."""
    papers, reviewers = [f"P{n:02}" for n in range(1, 13)], [f"R{n}" for n in range(1, 10)]
    scores = []
    for row, paper in enumerate(papers):
        for column, reviewer in enumerate(reviewers):
            if paper == "P12":  # Its subject is one that few know.
                is_known = reviewer in ("R3", "R6", "R9")
            else:
                is_known = row % 3 == column % 3 or dice.chance(0.6)
            if is_known:
                score = 60 + dice.below(40) if row % 3 == column % 3 else 10 + dice.below(60)
                scores.append([paper, reviewer, score])
    conflicts = [["P01", "R1"], ["P05", "R2"], ["P07", "R4"], ["P08", "R5"], ["P12", "R3"]]
    return {
        "review_scores.csv": [["paper", "reviewer", "score"], *scores],
        "review_conflicts.csv": [["paper", "reviewer"], *conflicts],
        "review_limits.csv": [["vertex", "capacity"], ["R2", 2], ["R7", 0]],
    }


def roads(dice):
    """Towns lie on a shaken grid, and most have a road to each town beside them."""
    side = 20
    cells = dice.shuffled((column, row) for column in range(side) for row in range(side))
    number = {cell: town for town, cell in enumerate(cells)}
    towns = [[number[cell], *(10 * each + dice.below(7) for each in cell)] for cell in cells]
    edges = [
        [number[column, row], number[column + right, row + up]]
        for column, row in cells
        for right, up, probability in ((1, 0, 0.9), (0, 1, 0.9), (1, 1, 0.3))
        if (column + right, row + up) in number and dice.chance(probability)
    ]
    return {"towns.csv": [["town", "x", "y"], *towns], "roads.csv": [["from", "to"], *edges]}


def write_all(folder):
    for generate in (customers, articles, reviews, roads):
        for name, rows in generate(Dice(1)).items():
            with Path(folder, name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_all(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent)
