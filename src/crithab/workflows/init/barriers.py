"""The keys `streams.barriers` and `streams.passability`."""

from collections.abc import Sequence
from contextlib import suppress

from crithab.messages import InputError
from crithab.readers.tables.columns import numbers
from crithab.workflows.init.dataset import Dataset, of_kind
from crithab.workflows.init.draft import Entry, choice
from crithab.workflows.init.filters import sql_name
from crithab.workflows.init.fit import BESIDE_M, share_near

_FLAGS = r"^(is )?barrier( ind| flag)?$"


def barrier_entries(lines: Dataset, found: Sequence[Dataset]) -> list[Entry]:
    """As comments. Falls and dams come before crossings, most of which fish can pass."""
    barriers = [item for item in of_kind(found, "barriers") if share_near(item, [lines], BESIDE_M)]
    if not barriers:
        return []
    barriers.sort(key=lambda item: item.is_named("cross|culvert|ponceau"))
    comment = "CHECK: these may be barriers. Keep them only if they stop this fish."
    entries = choice("streams", "barriers", barriers, comment, on=False)
    for name in barriers[0].columns_named(_FLAGS)[:1]:
        if barriers[0].features[name].dtype in ("bool", "boolean"):
            entries[0] = entries[0]._replace(
                value=entries[0].value.model_copy(update={"where": f"{sql_name(name)} = 1"})
            )
    for name in barriers[0].columns_named(r"^(pass|perm)")[:1]:
        with suppress(InputError):
            numbers(barriers[0].features[name], least=0, most=1)
            entries.append(Entry("streams", "passability", name, "CHECK: guessed to be the share that pass.", False))
    return entries


def with_barriers_taken(entries: Sequence[Entry]) -> list[Entry]:
    """The first of each key that `barrier_entries` offers is turned on."""
    first = {entry.key: entry for entry in reversed(entries) if entry.key in ("barriers", "passability")}
    return [entry._replace(on=True) if first.get(entry.key) is entry else entry for entry in entries]
