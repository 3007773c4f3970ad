"""Following every thing on the table, named or not, so that none is taken for another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bt_exec.robot.observation import Array
from bt_exec.vision.segmentation.arm import Sighting
from bt_exec.vision.segmentation.colours import palette_of, share_of
from bt_exec.vision.segmentation.ground import Ground
from bt_exec.vision.segmentation.matching import LATELY, are_alike, away, is_gap_between, is_part, match
from bt_exec.vision.segmentation.merging import Claims, Pieces
from bt_exec.vision.segmentation.patches import Patches
from bt_exec.vision.segmentation.picture import Picture
from bt_exec.vision.segmentation.things import HIDDEN, Thing, gaps

_CLAIMED = 0.4  # of a patch's pixels, on which a thing's points must be found
_OWNED = 0.25  # of a piece's
_LEAST = 6  # pixels of a new thing
_ESTABLISHED = 3  # frames, before which a thing with no name may still turn out to be part of another
_PLAIN = 30  # pixels, from which it is taken to be a thing of its own from the start
_MEMORY = 1.5  # seconds for which a thing with no name is looked for
_MOST = 60  # things
_NEARER = 0.012  # metres, besides the noise, by which a thing that has arrived is in front of what was there


class Tracker:
    """For each frame: `seek`, then `claims`, and `update` with the pieces that those lead to."""

    def __init__(self) -> None:
        self.things: list[Thing] = []  # the named ones first
        self.owners: Array = np.empty(0, int)  # each patch's thing, or -1, after `update`
        self.unsure: set[Thing] = set()  # missing, and not to be told from another
        self._first = math.inf  # the time of the first frame
        self._earlier: Array | None = None  # the depth, as it last was with no arm in front

    @property
    def named(self) -> list[Thing]:
        return [thing for thing in self.things if thing.name is not None]

    def shift_view(self, motion: Array) -> None:
        """The camera has moved, by a (4, 4) transform from its old frame to its new one."""
        self._earlier = None
        for thing in self.things:
            thing.move(motion)

    def twins(self, picture: Picture, ground: Ground) -> Array | None:
        """(H, W): if a named thing looks like another, which of those each pixel still shows."""
        self._tell_apart()
        twins = {each for x in self.named if x.twins for each in (x, *x.twins)}
        alike = [x in twins for x in self.things]
        if not any(alike) or self._earlier is None or self._earlier.shape != picture.depth.shape:
            return None
        marks = np.append(np.where(alike, np.arange(len(alike)) + 1, 0), 0)[self.owners]
        same = np.abs(picture.depth - self._patches.picture.depth) < 0.003 + 4 * ground.noise
        return np.asarray(np.append(marks, 0).astype(np.int32).take(self._patches.labels) * same)

    def seek(self, patches: Patches, arm: Sighting | None, time: float) -> Array:
        """Look for each thing's points in a new frame. Gives which patches are where a named thing was."""
        self._patches, self._time, self._first = patches, time, min(self._first, time)
        self.things.sort(key=lambda thing: thing.name is None)
        pinched = None
        if arm and arm.gripping:
            pinched = min(self.named, key=lambda x: x.gap(arm.hand[:3, 3]) - 0.03 * x.carried, default=None)
        self._votes = np.zeros((len(self.things) + 1, len(patches.sizes)))  # the last row is for no thing
        for votes, thing in zip(self._votes, self.things, strict=False):
            thing.seek(patches, arm, thing is pinched, time)
            votes += np.bincount(thing.found[thing.found >= 0], minlength=len(votes))
        self._votes[-1] = _CLAIMED * patches.sizes
        if (shifted := np.array([x.shifted for x in self.things] + [False])).any():  # it may look like one that stayed
            self._votes[np.ix_(shifted, (self._votes[~shifted] > 0.7 * patches.sizes).any(axis=0))] = 0
        self._claimed = (self._votes.argmax(axis=0) + 1) % len(self._votes) - 1
        return np.asarray((self._claimed >= 0) & (self._claimed < len(self.named)))

    def claims(self, arm_patches: Array) -> Claims:
        """What was seen apart stays apart. So does what has just arrived, and the colours of things that are lost."""
        things, time = self.things, self._time
        self._arrived = self._arrivals(arm_patches)
        named = np.array([x.name is not None for x in things] + [False])  # the last stands for all that has arrived
        moved, born = np.array([(x.moved, x.born) for x in things] + [(time, time)]).T
        apart = moved[:, None] > np.maximum(born, moved) + 0.3
        apart |= apart.T
        for index, thing in enumerate(self.named):
            parted = apart[index, :-1] | [x in thing.twins for x in things]
            apart[index, :-1] = apart[:-1, index] = parted & [x in thing.distinct for x in things]
        apart |= np.outer(named, named)
        firm = [x.name is not None or x.frames >= _ESTABLISHED or len(x.traits) > _PLAIN for x in things]
        owners = np.where(np.array([*firm, False])[self._claimed], self._claimed, -1)
        lost = [x for x in self.named if not x.located]
        twins = [(x, y) for x in self.named for y in things if y in x.twins]
        pairs = [pair for x, y in twins for pair in ((x, y), (y, x))]
        passed = {x for x, twin in pairs if twin.moved == time or not twin.located}  # by a twin, which may stop flush
        if lost or passed:
            steady = {x for x in (things if lost else passed) if x.gone < 0.05 and x.moved < time and not x.carried}
            apart[-1, :-1] = apart[:-1, -1] = [x in steady for x in things]
            owners[(owners < 0) & self._arrived] = len(things)
        claims, groups = Claims(owners, apart), self._by_colour(lost)
        for index, (thing, twin) in enumerate(pairs, len(lost)):
            if not thing.located and time - thing.seen < LATELY and (twin in thing.distinct or thing in twin.distinct):
                groups[self._nearer(thing, twin)] = index
        self._votes[: len(self.named), groups >= 0] = 0
        return claims.cut(groups, len(self.named)) if (groups >= 0).any() else claims

    def _nearer(self, thing: Thing, twin: Thing) -> Array:
        """(P,): the unclaimed patches of its colours by the place that a thing has just left, and not its twin's."""
        centres = self._patches.centres.astype(np.float32)
        own, alike = gaps(centres, thing.traits), share_of(thing.palette, self._patches.tints) > 0.4
        return np.asarray((self._claimed < 0) & alike & (own < np.minimum(gaps(centres, twin.traits) / 2, 0.05)))

    def _by_colour(self, lost: Sequence[Thing]) -> Array:
        """(P,): the lost thing whose colours alone each patch has, if it is new or in a thing of other colours."""
        patches = self._patches
        if not lost:
            return np.full(len(patches.sizes), -1)
        shares = np.array([0 * patches.sizes, *(share_of(x.palette, patches.tints) for x in lost)])
        (second, first), since = np.sort(shares, axis=0)[-2:], min(x.seen for x in lost)
        new = np.array([x.name is None and x.born > since for x in self.things] + [True])
        free = new[self._claimed] & (len(lost) > 1)
        for index, thing in enumerate(self.named):
            own = self._claimed == index
            foreign = (share_of(thing.first_palette, patches.tints[own]) < 0.05) & (first[own] > 0.4)
            free[own] = foreign & (patches.sizes[own] @ foreign > _PLAIN / 2)
        return np.where(free & (first > 0.4) & (second < 0.15), shares.argmax(axis=0) - 1, -1)

    def update(self, pieces: Pieces) -> None:
        """Give each piece to the thing that claims it, or make it a new one; then see who the newcomers are."""
        things, patches, time = self.things, self._patches, self._time
        members = pieces.numbers[:, None] == np.arange(len(pieces))
        votes, sizes = self._votes[:-1] @ members, patches.sizes @ members
        homes, named = np.full(len(pieces) + 1, -1), len(self.named)
        for piece in np.argsort(-votes.max(axis=0, initial=0)):
            enough = max(min(_OWNED * sizes[piece], 2 * _LEAST), 0.1 * votes[:, piece].sum())
            own = votes[:named, piece].max(initial=0) >= enough  # a name comes first
            home = int(votes[: named if own else None, piece].argmax()) if len(things) and len(votes) else -1
            rivals = pieces.foreign[(pieces.foreign == piece).any(axis=1)]
            if home >= 0 and (own or votes[home, piece] >= _OWNED * sizes[piece]) and home not in homes[rivals]:
                homes[piece] = home
            elif sizes[piece] >= _LEAST:
                arrived = (patches.sizes * self._arrived) @ members[:, piece] > sizes[piece] / 2
                homes[piece] = len(things)
                things.append(Thing(np.empty((0, 9), np.float32), np.empty((0, 3)), 0.0, time, bool(arrived)))
        self.owners = homes[pieces.numbers]
        for index, thing in enumerate(things[: len(votes)]):
            if index not in homes and thing.name is None and votes[index].sum() > 0.5 * len(thing.traits):
                thing.became = things[home] if (home := homes[votes[index].argmax()]) >= 0 else None
        self._show()
        self._reunite()
        self._forget()

    def _show(self) -> None:
        patches = self._patches
        views = patches.grouped(self.owners)
        for index, thing in enumerate(self.things):
            if index < len(views) and len(views[index]):
                own = self.owners == index
                palette = partial(palette_of, patches.tints[own], patches.sizes[own])
                thing.show(views[index], palette, float(patches.areas[own].sum()), self._time)
            else:
                thing.hide()

    def _reunite(self) -> None:
        things, time = self.things, self._time
        missing = [x for x in things if x.seen < time and not x.became and (x.name or self._is_known(x))]
        scraps = {x for y in missing for x in y.twins - y.distinct if x.area < y.area / 2}
        missing = [x for x in missing if x.name or x not in scraps]
        earliest = min((x.seen for x in missing if x.name or not x.located), default=math.inf)
        newcomers = [x for x in things if x.name is None and x.seen == time and x.changed >= earliest]
        matches, self.unsure = match(missing, newcomers) if newcomers else ({}, set())
        for new, old in matches.items():
            if old.seen == time:
                old.traits = np.concatenate([old.traits, new.traits])
            else:
                old.located, old.found = old.located and away(old, new) < 0.01, np.full(len(old.traits), HIDDEN)
                old.show(new.traits, new.palette.copy, new.area, time)
            new.became = old
        movers = [x for x in self.named if x.seen == time and (x.moved == time or x.carried)]
        for new in (x for x in things if movers and x.name is None and x.seen == time and not x.became):
            if len(wholes := [x for x in movers if is_part(new, x, time)]) == 1 and not self.unsure:
                new.became, wholes[0].traits = wholes[0], np.concatenate([wholes[0].traits, new.traits])

    def _is_known(self, thing: Thing) -> bool:
        return thing.frames >= _ESTABLISHED or thing.born == self._first

    def _forget(self) -> None:
        time, doubted = self._time, self.unsure.union(*(x.twins for x in self.named if not x.located))

        def matters(x: Thing) -> bool:
            return x.seen == time or (self._is_known(x) and (x.located or time - x.seen < _MEMORY or x in doubted))

        others = [x for x in self.things if x.name is None and not x.became and matters(x)]
        others.sort(key=lambda x: -x.seen)
        kept = self.named + [x for index, x in enumerate(others) if index < _MOST or x.seen == time]
        numbers = {thing: index for index, thing in enumerate(kept)}
        self.owners = np.array([numbers.get(x.itself, -1) for x in self.things] + [-1])[self.owners]
        self.things = kept

    def _tell_apart(self) -> None:
        seen = [x for x in self.things if x.seen == self._time]
        for one in (x for x in seen if x.name):
            one.distinct, one.twins = one.distinct & set(self.things), one.twins & set(self.things)
            for other in (x for x in seen if x is not one and x not in one.distinct):
                if alike := are_alike(one, other):
                    one.twins.add(other)
                if other.name or not alike or is_gap_between(one, other, self._patches):
                    one.distinct.add(other)

    def _arrivals(self, arm_patches: Array) -> Array:
        """(P,): which patches stand where the camera used to see past."""
        patches, depth = self._patches, self._patches.picture.depth
        earlier = np.zeros_like(depth) if self._earlier is None or self._earlier.shape != depth.shape else self._earlier
        pixels, labels = patches.pixels
        nearer = depth.ravel()[pixels] < earlier.ravel()[pixels] - (_NEARER + 3 * patches.ground.noise)
        self._earlier = np.where(depth > 0, depth, earlier)
        behind = pixels[arm_patches[labels]]
        self._earlier.ravel()[behind] = earlier.ravel()[behind]
        return np.asarray(patches.shares(nearer) > 0.5)
