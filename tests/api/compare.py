"""Fails if a release's public API has lost or changed anything.

    compare.py RELEASE_FOLDER TODAY_FOLDER ACCEPTED_FILE

Each folder holds rustdoc's JSON for the workspace's libraries. An API becomes a set of named facts,
and each fact of the release must hold today. Where an addition breaks callers, as a variant of an
exhaustive enum does, the whole list is one fact.
"""

import json
import sys
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

Json = Any
Facts = Iterator[tuple[str, Json]]

# Only nightly Rust can name these.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}


class Crate:
    def __init__(self, file: Path) -> None:
        data = json.loads(file.read_text())
        self.name, self.index, self.paths = file.stem, data["index"], data["paths"]
        self.root = self.item(data["root"])

    def item(self, id: Json) -> Json:
        return self.index.get(str(id))

    def items(self, ids: Json) -> list[Json]:
        return [item for item in map(self.item, ids) if item]

    def origin(self, id: Json) -> Json:
        """Where an item is defined, which is the same seen from any crate."""
        found = self.paths.get(str(id))
        return found and ("::".join(found["path"]), found["kind"])


def inner(item: Json) -> Json:
    """The kind of an item, and what is special to that kind."""
    return next(iter(item["inner"].items()))


def is_open(item: Json) -> bool:
    return "non_exhaustive" in item["attrs"]


class Api:
    def __init__(self, folder: str) -> None:
        crates = [Crate(file) for file in sorted(Path(folder).glob("*.json"))]
        self.ours = {crate.name for crate in crates}
        self.definitions = {
            crate.origin(id): (crate, item) for crate in crates for id, item in crate.index.items()
        }
        self.definitions.pop(None, None)
        self.exports = [
            found for crate in crates for found in self.walk(crate, crate.root, crate.name)
        ]
        self.names: dict[Json, str] = {}

    def walk(self, crate: Crate, module: Json, prefix: str) -> Iterator[tuple[str, Crate, Json]]:
        """Each public path below a module, with the crate and the item that it leads to."""
        for item in crate.items(inner(module)[1]["items"]):
            home, name, (kind, details) = crate, item["name"], inner(item)
            if kind == "use":
                target = (crate, crate.item(details["id"]))
                home, found = self.definitions.get(crate.origin(details["id"]), target)
                if found and details["is_glob"] and "module" in found["inner"]:
                    yield from self.walk(home, found, prefix)
                    continue
                name, item = details["name"], found or item
            yield f"{prefix}::{name}", home, item
            if "module" in item["inner"]:
                yield from self.walk(home, item, f"{prefix}::{name}")

    def name_types(self, preferred: Container[str] = ()) -> set[str]:
        """Calls each item by one of its public paths, so that it may move between modules."""
        for path, crate, item in sorted(self.exports, key=lambda e: (e[0] not in preferred, e[0])):
            self.names.setdefault(crate.origin(item["id"]), path)
        return set(self.names.values())

    def name(self, crate: Crate, reference: Json) -> Json:
        origin = crate.origin(reference["id"])
        if origin in self.names:
            return self.names[origin]
        path = origin[0] if origin else reference["path"]
        return path.split("::")[-1] if not origin or path.split("::")[0] in self.ours else path

    def plain(self, crate: Crate, value: Json) -> Json:
        """Part of a signature, without what callers cannot see: ids, and parameters' names."""
        if isinstance(value, list):
            return [self.plain(crate, part) for part in value]
        if not isinstance(value, dict):
            return value
        if "id" in value and "path" in value:
            return [self.name(crate, value), self.plain(crate, value["args"])]
        if "is_c_variadic" in value:
            value = {**value, "inputs": [(name == "self", type) for name, type in value["inputs"]]}
            value["inputs"] = [list(parameter) for parameter in value["inputs"]]
        return {key: self.plain(crate, part) for key, part in value.items()}

    def facts(self) -> dict[str, set[str]]:
        facts: dict[str, set[str]] = {}
        for path, crate, item in self.exports:
            for name, fact in self.describe(crate, item, path):
                facts.setdefault(name, set()).add(
                    json.dumps(self.plain(crate, fact), sort_keys=True)
                )
        return facts

    def describe(self, crate: Crate, item: Json, path: str) -> Facts:
        kind, details = inner(item)
        if kind == "function":
            header = details["header"]
            yield f"`{path}`", [details["sig"], details["generics"], {**header, "is_const": None}]
            if header["is_const"]:
                yield f"`{path}` as a const fn", True
        elif kind in ("struct", "union", "enum", "trait"):
            yield f"`{path}`", [kind, details["generics"]]
            if kind == "trait":
                yield from self.describe_trait(crate, details, path)
            elif kind == "enum":
                yield from self.describe_variants(crate, item, path)
            else:
                yield from self.describe_fields(crate, item, path)
            for block in crate.items(details.get("impls") or details.get("implementations") or []):
                yield from self.describe_impl(crate, inner(block)[1], path)
        elif kind == "variant":
            yield from self.describe_fields(crate, item, path)
        elif kind in ("constant", "assoc_const", "static"):
            yield f"`{path}`", [kind, details["type"]]
        elif kind in ("struct_field", "type_alias", "assoc_type"):
            yield f"`{path}`", [kind, details]
        else:
            yield f"`{path}`", kind

    def describe_variants(self, crate: Crate, enum: Json, path: str) -> Facts:
        variants = crate.items(inner(enum)[1]["variants"])
        if not is_open(enum):
            yield f"the list of variants of the exhaustive `{path}`", [v["name"] for v in variants]
        for variant in variants:
            yield f"`{path}::{variant['name']}`", inner(variant)[1]["discriminant"]
            yield from self.describe_fields(crate, variant, f"{path}::{variant['name']}")

    def describe_fields(self, crate: Crate, item: Json, path: str) -> Facts:
        shape = inner(item)[1].get("kind", {"union": inner(item)[1]})
        shape, body = next(iter(shape.items())) if isinstance(shape, dict) else (shape, [])
        ids = body["fields"] if isinstance(body, dict) else body
        has_private = body["has_stripped_fields"] if isinstance(body, dict) else None in ids
        fields = crate.items(ids)
        if not has_private and not is_open(item):
            yield (
                f"the list of fields of the exhaustive `{path}`",
                [shape, sorted(f["name"] for f in fields)],
            )
        for field in fields:
            yield from self.describe(crate, field, f"{path}::{field['name']}")

    def describe_trait(self, crate: Crate, trait: Json, path: str) -> Facts:
        members, required = crate.items(trait["items"]), []
        for member in members:
            kind, details = inner(member)
            default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]
            required += [] if details[default] else [member["name"]]
            yield from self.describe(crate, member, f"{path}::{member['name']}")
        demands = [sorted(required), trait["bounds"], trait["is_unsafe"]]
        yield f"what `{path}` requires of an implementation", demands
        if trait["is_dyn_compatible"]:
            yield f"`dyn {path}`", True

    def describe_impl(self, crate: Crate, block: Json, path: str) -> Facts:
        header = [block["generics"], block["for"], block["trait"]]
        if block["trait"] is None:
            for member in crate.items(block["items"]):
                for name, fact in self.describe(crate, member, f"{path}::{member['name']}"):
                    yield name, [header, fact]
        elif not block["blanket_impl"] and not block["is_negative"]:
            trait = self.name(crate, block["trait"])
            if trait.split("::")[-1] not in UNSTABLE_TRAITS:
                types = [
                    m["inner"] for m in crate.items(block["items"]) if "assoc_type" in m["inner"]
                ]
                subject = block["for"].get("resolved_path")
                subject = self.name(crate, subject) if subject else path
                yield f"`impl {trait} for {subject}`", [header, types]


def main(release_folder: str, today_folder: str, accepted_file: str) -> None:
    release, today = Api(release_folder), Api(today_folder)
    today.name_types(preferred=release.name_types())
    old, new = release.facts(), today.facts()
    if not old:
        sys.exit(f"found no API in {release_folder}; rustdoc's format may have changed")
    breaks = {
        f"{name} {'has changed' if name in new else 'is gone'}"
        for name, facts in old.items()
        if not facts <= new.get(name, set())
    }
    breaks -= set(Path(accepted_file).read_text().splitlines())
    if breaks:
        advice = f"the API may only grow: undo this, or see {accepted_file}"
        sys.exit("\n".join([*sorted(breaks), advice]))
    print(f"{len(old)} facts about {len(release.exports)} public paths hold")


if __name__ == "__main__":
    main(*sys.argv[1:])
