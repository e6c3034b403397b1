"""The user's own labels for clusters, which take the place of the automatic ones (section 2.4)."""

from __future__ import annotations

from itertools import combinations

from ...core.declarations import numbers_in
from ...core.errors import SettingsError
from ...core.settings import Changes
from .labelling import Cluster, Label
from .settings import ChrisSettings

# The setting that lists the clusters of each label.
LISTS = {Label.CLOUD: "cloud_clusters", Label.SNOW: "snow_clusters", Label.REJECTED: "rejected_clusters"}


def kind_of(cluster: Cluster) -> Label:
    """Return a cluster's label, with thin snow counted as snow."""
    return Label.SNOW if cluster.label is Label.THIN_SNOW else cluster.label


def apply_marks(clusters: list[Cluster], settings: ChrisSettings) -> list[Cluster]:
    """Return the clusters with the labels that the user's lists give them. Raise if the lists conflict."""
    listed = {label: set(numbers_in(getattr(settings, name))) for label, name in LISTS.items()}
    _check(listed, count=len(clusters))

    def marked_cluster(cluster: Cluster) -> Cluster:
        kind = kind_of(cluster)
        wanted = next((label for label, numbers in listed.items() if cluster.number in numbers), None)
        if wanted is kind:
            return cluster
        if wanted is Label.SNOW:
            return cluster.as_snow("listed as snow")
        if wanted:
            return cluster.labelled(wanted, f"listed as {wanted.value}")
        if kind in LISTS and getattr(settings, LISTS[kind]):
            return cluster.labelled(Label.CLEAR, f"not listed as {kind.value}")
        return cluster

    return [marked_cluster(cluster) for cluster in clusters]


def marked(clusters: list[Cluster], changes: Changes, number: int, label: Label) -> dict[str, str]:
    """Return the three settings that list clusters, as text, after cluster `number` is given `label`.

    `changes` holds the current settings, which may be newer than the labels of the `clusters`.
    """
    lists = {}
    for kind, name in LISTS.items():
        text = str(changes.get(name) or "")
        shown = {cluster.number for cluster in clusters if kind_of(cluster) is kind}
        numbers = set(numbers_in(text)) if text or kind is Label.REJECTED else shown
        numbers = numbers | {number} if kind is label else numbers - {number}
        nothing = "" if kind is Label.REJECTED else "none"
        lists[name] = ", ".join(map(str, sorted(numbers))) or nothing
    return lists


def _check(listed: dict[Label, set[int]], *, count: int) -> None:
    """Raise if a listed number is over the `count` of clusters, or is in two lists."""
    highest = max(max(numbers, default=0) for numbers in listed.values())
    if highest > count:
        raise SettingsError(
            f"Cluster {highest} is listed, and this scene has {count}; take the numbers from a run with the same "
            "clustering settings."
        )
    for first, second in combinations(listed, 2):
        if both := listed[first] & listed[second]:
            raise SettingsError(f"Cluster {min(both)} is both {first.value} and {second.value}; list it once.")
