"""Compares a call with what its folder holds, and brings the folder up to date. A refusal leaves it untouched."""

from dataclasses import dataclass
from typing import Any, Literal

from ..errors import InputError
from .cases import Case, check_count, matches
from .folder import version1
from .folder.store import Store
from .folder.writer import Writer
from .model import OWN_KEY, Model
from .tracking.sources import current_digest

IfChanged = Literal["refuse", "rerun", "keep"]
NAMES_SHOWN = 8


@dataclass
class Request:
    """The parts of a call that are compared with the folder."""

    model: Model
    cases: list[Case]
    settings: dict[str, Any]
    if_changed: IfChanged
    add: bool


def take_up(writer: Writer, request: Request) -> list[int]:
    """Return the numbers of the cases that the call is about, in its order."""
    store, model = writer.store, request.model
    uses, options = changed_uses(store, model), changed_settings(store.settings, request.settings)
    numbers = numbers_of(store, request.cases)
    new = numbers.count(-1)
    is_changed = bool(uses or options)
    # A list with new cases must have all of the folder's too, unless it is to be added to them.
    is_other_list = new > 0 and len(numbers) - new < len(store.cases) and not request.add
    has_results = any(record and record.solution for record in store.journal.records)
    # A folder without a single result has nothing to lose, so it starts afresh where another would be refused.
    is_fresh = (is_changed and request.if_changed == "rerun") or (not has_results and (is_changed or is_other_list))
    if is_changed and not is_fresh and request.if_changed == "refuse":
        raise other_model(store, [model.label(key) for key in uses], options)
    if is_other_list and not is_fresh:
        raise other_cases(store, numbers)
    check_count(len(numbers) if is_other_list else len(store.cases) + new, "the batch")

    if is_other_list:
        store.cases, store.order, numbers = [], [], [-1] * len(numbers)
    if is_fresh:
        writer.discard_results()
    if is_fresh or "neighbours" in options:
        store.parents = []
    if is_old := store.version1_model is not None:
        store.journal.uses.update(model.uses)
    order, store.settings = store.order, request.settings
    numbers = enter_cases(store, request, numbers)
    if is_fresh or is_old or options or store.order != order:
        writer.write_manifest()
    if is_changed and not is_fresh:
        keep_through(writer, model, uses)
    if unknown := {key: digest for key, digest in model.uses.items() if key not in store.journal.uses}:
        writer.note({"uses": unknown})
    return numbers


def keep_through(writer: Writer, model: Model, changed: list[str]) -> None:
    """Keep the stored results through a change: begin a new revision, with the digests as they are now."""
    now = {key: digest for key in changed if (digest := digest_now(key, model))}
    writer.note({"revision": writer.store.journal.revision + 1, "forget": changed, "uses": now})


def digest_now(key: str, model: Model) -> str | None:
    return model.uses.get(key) or current_digest(key, model.origin)


def changed_settings(stored: dict[str, Any], given: dict[str, Any]) -> list[str]:
    return [name for name in stored | given if stored.get(name) != given.get(name)]


def changed_uses(store: Store, model: Model) -> list[str]:
    if store.version1_model is not None:
        return [] if store.version1_model == version1.fingerprint(model.build, model.path) else [OWN_KEY]
    stored = store.journal.uses
    changed = [key for key, digest in stored.items() if digest is not None and digest != digest_now(key, model)]
    is_unknown = OWN_KEY not in stored and any(store.journal.records)  # That line of the journal is damaged.
    return [OWN_KEY] * is_unknown + changed


def numbers_of(store: Store, cases: list[Case]) -> list[int]:
    if len(cases) == len(store.order) and cases == [store.cases[number] for number in store.order]:
        return list(store.order)
    return matches(cases, store.cases)


def enter_cases(store: Store, request: Request, numbers: list[int]) -> list[int]:
    """Give the new cases their numbers. A list of all the cases sets their order, and `add` puts new ones last."""
    first_new = len(store.cases)
    for place, case in enumerate(request.cases):
        if numbers[place] < 0:
            numbers[place] = len(store.cases)
            store.cases.append(case)
    store.journal.records += [None] * (len(store.cases) - len(store.journal.records))
    if request.add:
        numbers = [*store.order, *range(first_new, len(store.cases))]
    if len(numbers) == len(store.cases):
        store.order = numbers
    return numbers


def other_cases(store: Store, numbers: list[int]) -> InputError:
    missing = min(set(range(len(store.cases))).difference(numbers))
    return InputError(
        f"{store.folder} holds a batch with other cases, such as {str(store.cases[missing])[:200]}. To add the "
        f"{numbers.count(-1)} new ones to them, pass --add, or add=True. Or choose a new folder."
    )


def other_model(store: Store, names: list[str], options: list[str]) -> InputError:
    subject = " and ".join(["another model"] * bool(names) + ["other solver options"] * bool(options))
    names = list(dict.fromkeys(names + options))
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return InputError(
        f"{store.folder} holds a batch with {subject}. Changed since: {', '.join(names[:NAMES_SHOWN])}{more}. "
        "To discard its results and solve every case again, pass --if-changed rerun, or if_changed='rerun'. "
        "To keep them beside the new ones, pass 'keep' instead. Or choose a new folder."
    )
