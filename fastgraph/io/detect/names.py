"""What the names in a header say about its columns."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, permutations

Pair = tuple[int, int]

# Each shape asks about the same names.
_NAMES_KEPT = 256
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
_CATEGORY = re.compile(r"type|kind|label|class|group|category|layer|relation")
_MEASURE = re.compile(
    r"cost|score|dist(ance)?|rating|count|freq(uency)?|amount|sim(ilarity)?|price|length|capacity"
    r"|qty|quantity|profit|affinity|corr(elation)?|confidence|utility|weight|value|prob\w*"
)
_DISTANCE = re.compile(r"dist(ance)?s?|dissimilarity")
_INVERTED = re.compile(r"inv(erse|erted)?|neg(ative|ated)?|reciprocal|1")
# What people call the ends of edges. A row of such words is seldom an edge itself.
_THING = re.compile(
    r"(node|vertex|id|name|user|item|person|word|term|gene|protein|bait|prey|predator|host|plant"
    r"|author|paper|actor|movie|whom?|calle[re]|lender|borrower|buyer|seller|paye[re]|employee"
    r"|manager|mentor|mentee|winner|loser|friend|follow(s|ed|er|ee|ing)|regulator|tf|drug|disease"
    r"|citing|cited|worker|task|job|machine|student|project|school|reviewer|treated|control|left"
    r"|right|subject|object|entity|customer|product|supplier|ego|alter|neighbou?r|source|target"
    r"|(hash)?tag|city|country|company|account|page|doc(ument)?)s?"
)
_NEIGHBORS = re.compile(
    r"k?nn|nbrs?|neighbou?rs?|nearest|friends?|adj(acency|acent)?|targets|children|links|edges"
    r"|connections|partners|successors|following|followers|similar|choices?|top"
)
# What pandas, Polars, NumPy, R, Spark and DuckDB call the columns of a table with no names.
_MADE_UP = re.compile(r"(?:level_|column_?|_c?|[fVX]|Unnamed: |__index_level_)?\d+_*")
# What is left of a name without these says what kind of thing it is; unless it is very short, or
# only says how one thing of a kind stands to another.
_KIND_AFFIXES, _SHORTEST_KIND = re.compile(r"^id|(?:ids?|idx|index|key|name|no|\d)+$"), 3
_RELATIVES = re.compile(r"friend|neighbo|follow|contact|partner|other|second|tail|right|ego|alter")


@lru_cache(_NAMES_KEPT)
def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(_NAMES_KEPT)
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
    pairs = [pair for pair in (*numbered, *_SHORT_PAIRS) if set(pair) <= set(plain)]
    found = [(plain.index(first), plain.index(second)) for first, second in pairs]
    found += sorted(linked_ids(names), key=lambda pair: not names_a_record(names[pair[0]]))
    return unmistakable_ends(names) or next(iter(found), None)


def linked_ids(names: Sequence[str]) -> list[Pair]:
    """Return the pairs such as Splink's `unique_id_l` and `unique_id_r`."""
    plain = [plain_name(name) for name in names]
    rights = {at: name[:-1] + "r" for at, name in enumerate(plain) if name.endswith("idl")}
    return [(at, plain.index(right)) for at, right in rights.items() if right in plain]


def names_a_record(name: str) -> bool:
    return re.fullmatch(r"(unique|rec|record|row|u)?idl", plain_name(name)) is not None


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


def names_no_weight(name: str) -> bool:
    return names_a_key(name) or names_a_time(name) or _has_word(_CATEGORY, name)


def names_a_measure(name: str) -> bool:
    return _has_word(_MEASURE, name) or usual_weight([name]) is not None


def names_a_distance(name: str) -> bool:
    return _has_word(_DISTANCE, name) and not _has_word(_INVERTED, name)


def names_an_attribute(name: str) -> bool:
    return names_a_measure(name) or names_no_weight(name)


def names_a_thing(name: str) -> bool:
    return _has_word(_THING, name) or names_a_key(name)


def names_neighbors(name: str) -> bool:
    return _has_word(_NEIGHBORS, name)


def _has_word(vocabulary: re.Pattern[str], name: str) -> bool:
    return any(map(vocabulary.fullmatch, words_of(name)))


def are_made_up(names: Sequence[str]) -> bool:
    """Whether these are such as `0,1,2`, `V1,V2`, `level_0,level_1,0` or `,,0`."""
    numbers = [int(re.sub(r"\D", "", name)) for name in names if _MADE_UP.fullmatch(name)]
    return (
        len(numbers) == sum(map(bool, names)) > 0
        and numbers[0] < 2
        and all(after in (before + 1, 0) for before, after in pairwise(numbers))
    )


def are_a_series(names: Sequence[str]) -> bool:
    """Whether these differ only by a number or a last letter, as `J1,J2,J3`."""
    stems = {re.sub(r"\d+|(?<=[a-z_ ])[A-Z]$|(?<=[_ ])[a-z]$", "#", name) for name in names}
    return len(names) > 1 and len(stems) == 1 and "#" in min(stems)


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
