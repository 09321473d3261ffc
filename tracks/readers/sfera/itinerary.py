"""The segments of a journey profile, laid end to end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from tracks.errors import InputError
from tracks.readers.limits import MAX_BYTES, MAX_VALUES, check_count
from tracks.readers.sfera.elements import Element
from tracks.readers.sfera.notes import Notes
from tracks.readers.units import LENGTH, to_si

METRE = LENGTH[0]
_IN_A_PAYLOAD = ("JourneyProfile", "SegmentProfile", "TrainCharacteristics", "G2B_MessageResponse")
_IN_A_JOURNEY = ("TrainIdentification", "SegmentProfileReference")

Span = tuple[float, float]


class Segment(NamedTuple):
    """A segment profile in its place on the route."""

    reference: Element
    profile: Element
    start: float  # m from the first segment's start
    length: float
    reverse: bool

    @property
    def name(self) -> str:
        return f"segment {self.profile['SP_ID']:.40}"

    @property
    def end(self) -> float:
        return to_si(self.start + self.length, METRE)

    def location(self, element: Element, name: str = "location") -> float:
        """Metres from the segment's own start, whichever way it is run."""
        location = element.number(name, METRE)
        if location > self.length:
            raise element.fault(
                f"{name} is {location:.10g} m, but {self.name} is {self.length:.10g} m long; "
                "give metres from the segment's own start"
            )
        return location

    def position(self, location: float) -> float:
        return to_si(self.start + (self.length - location if self.reverse else location), METRE)

    def span(self, start: float, end: float) -> Span:
        """The positions of two locations, in running order."""
        low, high = sorted((self.position(start), self.position(end)))
        return low, high

    def area(self, element: Element, notes: Notes) -> Span:
        """What an area or a constraint covers of this segment."""
        qualifier = element.word("startEndQualifier", "StartsEnds", "Starts", "Ends", "WholeSP")
        ends = {"Starts": 0.0, "Ends": self.length}
        for part, name in (("Starts", "startLocation"), ("Ends", "endLocation")):
            if part in qualifier and name in element:
                ends[part] = self.location(element, name)
            elif part in qualifier:
                notes.add(f"an area with no {name} is taken to reach its segment's edge", element.place)
        start, end = ends.values()
        if end < start or (end == start and qualifier == "StartsEnds"):
            raise element.fault("it does not end after it starts; check startLocation and endLocation")
        return self.span(start, end)


@dataclass(frozen=True)
class Itinerary:
    name: str
    segments: list[Segment]
    trains: list[Element]
    notes: Notes = field(default_factory=Notes)


def lay(contents: list[Element], default_name: str) -> Itinerary:
    journey = _journey_profile(contents)
    profiles: dict[tuple[str, str], list[Element]] = defaultdict(list)
    for profile in contents:
        if profile.tag == "SegmentProfile":
            profiles[_identity(profile)].append(profile)
    segments: list[Segment] = []
    count = size = 0  # a segment may be run many times, and is read each time
    for reference in journey.all("SegmentProfileReference"):
        versions = profiles[_identity(reference)]
        elements = [element for version in versions for element in version.walk()]
        count, size = count + len(elements), size + sum(element.size for element in elements)
        check_count(count, MAX_VALUES, "XML elements along the journey")
        check_count(size, MAX_BYTES, "characters along the journey")
        profile = _match(reference, versions)
        length = profile.number("SP_Length", METRE)
        if length == 0:
            raise profile.fault("SP_Length is 0; give the segment's length in metres")
        reverse = reference.word("SP_Direction", "Nominal", "Reverse", default="Nominal") == "Reverse"
        segments.append(Segment(reference, profile, segments[-1].end if segments else 0.0, length, reverse))
    if not segments:
        raise journey.fault("it has no SegmentProfileReference; list the segments in running order")
    number = journey.text_of("TrainIdentification", "OTN_ID", "teltsi_OperationalTrainNumber")
    trains = [train for train in contents if train.tag == "TrainCharacteristics"]
    itinerary = Itinerary(number or default_name, segments, trains)
    itinerary.notes.add_unread(contents, _IN_A_PAYLOAD)
    itinerary.notes.add_unread(journey.children, _IN_A_JOURNEY)
    if journey.attributes.get("JP_Status") == "Update":
        itinerary.notes.add("JP_Status is Update, so this may be only a part of the journey", journey.place)
    return itinerary


def joined(spans: Iterable[Span]) -> list[Span]:
    """Spans in running order, with those that touch or overlap made one."""
    whole: list[Span] = []
    for start, end in sorted(spans):
        if whole and start <= whole[-1][1]:
            whole[-1] = whole[-1][0], max(end, whole[-1][1])
        elif start < end:
            whole.append((start, end))
    return whole


def _journey_profile(contents: list[Element]) -> Element:
    journeys = [element for element in contents if element.tag == "JourneyProfile"]
    if not journeys:
        raise InputError(
            "there is no JourneyProfile, which puts the segments in order; "
            "give a file or a folder that holds one with its segment profiles"
        )
    if len(journeys) > 1:
        raise journeys[1].fault(f"this is a second journey, after {journeys[0].place}; give one at a time")
    (journey,) = journeys
    status = journey.word("JP_Status", "Valid", "Invalid", "Unavailable", "Update", "Overwrite", default="Valid")
    if status in ("Invalid", "Unavailable"):
        raise journey.fault(f"JP_Status is {status}, so the journey must not be driven; get a valid journey profile")
    return journey


def _identity(element: Element) -> tuple[str, str]:
    return element.text_of("SP_Zone", "IM_ID") or element.text_of("SP_Zone", "NID_C"), element["SP_ID"]


def _match(reference: Element, versions: list[Element]) -> Element:
    """The profile of the major version asked for. The minor version only chooses among several of those."""
    major, minor = reference["SP_VersionMajor"], reference.attributes.get("SP_VersionMinor")
    zone, name = _identity(reference)
    found = [version for version in versions if version.attributes.get("SP_VersionMajor", major) == major]
    found = [version for version in found if version.attributes.get("SP_VersionMinor") == minor] or found
    if not found:
        remedy = (
            f"{versions[0].place} has another version" if versions else "if it is in another file, give their folder"
        )
        raise reference.fault(
            f"there is no SegmentProfile {name!r:.40} of zone {zone!r:.20} in version {major:.20}; {remedy}"
        )
    for profile in found:
        if profile.word("SP_Status", "Valid", "Invalid", default="Valid") == "Invalid":
            raise profile.fault(f"SP_Status of segment {name!r:.40} is Invalid; get a valid segment profile")
    content = _content(found[0]) if found[1:] else None
    for other in found[1:]:
        if _content(other) != content:
            raise other.fault(f"segment {name!r:.40} is given differently at {found[0].place}; keep one")
    return found[0]


def _content(profile: Element) -> list[object]:
    return [(element.tag, element.attributes, element.text) for element in profile.walk()]
