"""What the names in a header say about its columns."""

import re
from collections.abc import Sequence
from itertools import permutations

Pair = tuple[int, int]

_SOURCES = ("source", "src", "from", "origin", "sender", "start", "follower", "parent")
_TARGETS = (
    *("target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "end"),
    *("followee", "child"),
)
# These could as well be ids.
_SHORT_PAIRS = (("u", "v"), ("i", "j"), ("row", "col"), ("row", "column"), ("head", "tail"))
# Words that tell two names apart as the first and the second of one kind of thing.
_MARKS = {
    *((source, target) for source in _SOURCES for target in _TARGETS),
    *_SHORT_PAIRS,
    *(("1", "2"), ("0", "1"), ("a", "b"), ("l", "r"), ("x", "y"), ("one", "two"), ("in", "out")),
    *(("left", "right"), ("first", "second"), ("subject", "object"), ("home", "away")),
}
_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
# Neo4j's id spaces and types, and the units that people add.
_REMARKS = re.compile(r"\(.*\)|(?<=\w):(?:int|long|float|double|string)$", re.I)
_PROBABILITY = re.compile(r".*(probabilit(y|ies).*|proba?)|p|pmatch")
_NUMBERED = re.compile(r"(?:id|node|vertex|user|person|name|protein|gene)+(?:1|a)(?:id)?|v1")
_SPLINK_TABLE = "sourcedataset"
_WEIGHTS = ("weight", "weights", "edgeweight", "wt", "w", "strength", "value")
_AFFIXES = re.compile(r"^(?:node|vertex|user|id)+|(?:node|vertex|user|id|name|index)+$")
_KEYS = {"id", "ids", "idx", "index", "key", "no", "nr", "number", "hash", "uuid", "row", "edge"}
_TIMES = {"time", "timestamp", "ts", "date", "datetime", "year", "month", "day", "epoch"}
# What is left of a name without these says what kind of thing it is; unless it is very short, or
# only says how one thing of a kind stands to another.
_KIND_AFFIXES, _SHORTEST_KIND = re.compile(r"^id|(?:ids?|idx|index|key|name|no|\d)+$"), 3
_RELATIVES = re.compile(r"friend|neighbo|follow|contact|partner|other|second|tail|right|ego|alter")


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words_of(name: str) -> list[str]:
    """Split `fromNodeId`, `person_a` or `:START_ID(Person)` into its words."""
    return [word.casefold() for word in _WORDS.findall(_REMARKS.sub("", name))]


def first_named(names: Sequence[str], usual: Sequence[str]) -> int | None:
    return next((names.index(name) for name in usual if name in names), None)


def unmistakable_ends(names: Sequence[str]) -> Pair | None:
    """Return the columns with names such as "source" and "target"."""
    whole = [plain_name(name) for name in names]
    bare = [_AFFIXES.sub("", "".join(words_of(name))) for name in names]
    for plain in (whole, bare):
        source, target = first_named(plain, _SOURCES), first_named(plain, _TARGETS)
        if source is not None and target is not None:
            return source, target
    return None


def usual_ends(names: Sequence[str]) -> Pair | None:
    """As `unmistakable_ends`, and also with names such as "u" and "v", or "id_1" and "id_2"."""
    plain = [plain_name(name) for name in names]
    numbered = [
        (name, re.sub(r"(1|a)(id)?$", lambda end: "2b"["1a".index(end[1])] + (end[2] or ""), name))
        for name in plain
        if _NUMBERED.fullmatch(name)
    ]
    # Splink's `unique_id_l` and `unique_id_r`, which come after its scores.
    linked = [(name, name[:-1] + "r") for name in plain if name.endswith("idl")]
    pairs = [pair for pair in (*numbered, *_SHORT_PAIRS, *linked) if set(pair) <= set(plain)]
    return unmistakable_ends(names) or next(
        ((plain.index(first), plain.index(second)) for first, second in pairs), None
    )


def twin_names(names: Sequence[str]) -> list[Pair]:
    """Return the pairs of names that differ only by a mark, as `from_address` and `to_address`."""
    words = [words_of(name) for name in names]
    return [
        (first, second)
        for first, second in permutations(range(len(names)), 2)
        if len(words[first]) == len(words[second])
        and len(changes := _changes(words[first], words[second])) == 1
        and changes[0] in _MARKS
    ]


def _changes(first: list[str], second: list[str]) -> list[tuple[str, str]]:
    return [(one, other) for one, other in zip(first, second, strict=True) if one != other]


def names_an_end(name: str) -> bool:
    return not {*_SOURCES, *_TARGETS}.isdisjoint(words_of(name)) and not names_a_time(name)


def names_a_key(name: str) -> bool:
    return not _KEYS.isdisjoint(words_of(name)[-1:]) or name == "#"


def names_a_time(name: str) -> bool:
    return not _TIMES.isdisjoint(words_of(name))


def usual_weight(names: Sequence[str]) -> int | None:
    return first_named(["".join(words_of(name)) for name in names], _WEIGHTS)


def usual_probability(names: Sequence[str]) -> int | None:
    return next(
        (at for at, name in enumerate(names) if _PROBABILITY.fullmatch(plain_name(name))), None
    )


def probability_column(names: Sequence[str] | None, chosen: Sequence[int]) -> str | None:
    """Name the column of probabilities that is the weight or, with no weight, could have been."""
    rest = [
        name
        for at, name in enumerate(names or ())
        if at in chosen[2:] or (not chosen[2:] and at not in chosen)
    ]
    return None if (at := usual_probability(rest)) is None else rest[at]


def table_columns(
    names: Sequence[str] | None, chosen: Sequence[int], ends: int = 2
) -> tuple[int, ...]:
    """Return the columns in which Splink names the tables of the first chosen ones, if it does."""
    if not names or len(chosen) < ends or max(chosen[:ends]) >= len(names):
        return ()
    plain = [plain_name(name) for name in names]
    wanted = [_SPLINK_TABLE + plain[at][-1:] * (ends > 1) for at in chosen[:ends]]
    found = tuple(plain.index(name) for name in wanted if name in plain)
    return found if len(set(found)) == ends else ()


def two_kinds(names: Sequence[str] | None, chosen: Sequence[int]) -> tuple[str, str] | None:
    """Return the ends' names if they are such as "userId" and "movieId"."""
    if not names or max(chosen[:2]) >= len(names):
        return None
    pair = names[chosen[0]], names[chosen[1]]
    spaces = [re.findall(r"(?i)_ID\((.*)\)", name) for name in pair]
    if all(spaces):
        return pair if spaces[0] != spaces[1] else None
    first, second = (_KIND_AFFIXES.sub("", plain_name(name)) for name in pair)
    is_one_kind = (
        min(len(first), len(second)) < _SHORTEST_KIND
        or first in second
        or second in first
        or first[:_SHORTEST_KIND] == second[:_SHORTEST_KIND]
        or any(_RELATIVES.search(name) for name in (first, second))
        or unmistakable_ends(pair)
        or twin_names(pair)
    )
    return None if is_one_kind else pair


def is_row_number(name: str) -> bool:
    """Whether this is what pandas or R call the index that they write first."""
    return name in ("", "Unnamed: 0", "__index_level_0__")
