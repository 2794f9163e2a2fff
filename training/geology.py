"""The events that make a world, each drawn from wide ranges. Lengths are cells."""

from __future__ import annotations

import math

import numpy as np

from potential_fields.algorithms.core.windows import ramp
from potential_fields.algorithms.structures.network import CONTACT, RIDGE, TROUGH

from .chance import Chance, turned
from .world import KEPT, Fault, Level, Source, World

_REACH = KEPT / 2


def make_world(chance: Chance, gravity: bool) -> World:
    top = chance.scale(0.5, 3.5) if chance.happens(0.8) else chance.scale(2.5, 7)
    settings = _folded_belt, _crystalline_basement, _plain_bodies, _basin, _nothing
    shares = (0.12, 0.08, 0.38, 0.37, 0.05) if gravity else (0.6, 0.19, 0.15, 0.03, 0.03)
    setting = settings[chance.generator.choice(len(settings), p=shares)]
    if setting in (_plain_bodies, _basin):
        top = chance.scale(1, 6)
    world = World(chance, gravity, top)
    setting(world)
    world.draw_faults()
    return world


def make_greenstone_belt(chance: Chance) -> World:
    """Crowded, ragged beds just under the sensor, in which faults are the hardest to see."""
    world = World(chance, False, chance.scale(0.35, 1.4))
    _clutter(world)
    strike = chance.angle()
    if chance.happens(0.85):
        _fault_set(world, strike + chance.between(0.6, math.pi - 0.6), altered=0.1)
    if chance.happens(0.3):
        _pluton(world)
    if chance.happens(0.3):
        _terrane(world)
    pinch_and_swell = chance.between(0, 3.5) * chance.texture(world.x, world.y, 70, 6)
    _beds(world, _folded(world, strike) + pinch_and_swell, crowded=True)
    _massive_rock(world, 1.0, chance.scale(0.05, 0.6))
    world.draw_faults()
    return world


def make_fractured_granite(chance: Chance) -> World:
    """Mottled and magnetic, but for the narrow zones that fluids have altered."""
    world = World(chance, False, chance.scale(0.4, 4))
    for _ in range(chance.count(1, 3)):
        _fault_set(world, chance.angle(), altered=1)
    _massive_rock(world, 1.0, 1.0)
    world.draw_faults()
    return world


# Settings: which events happen, from the youngest to the oldest.


def _folded_belt(world: World) -> None:
    chance = world.chance
    _cover(world)
    _clutter(world)
    if chance.happens(0.25):
        _dyke_swarm(world)
    if chance.happens(0.15):
        _pluton(world)
    strike = chance.angle()
    if chance.happens(0.8):
        _fault_set(world, strike + chance.between(0.6, math.pi - 0.6))
        if chance.happens(0.2):
            _fault_set(world, chance.angle())
    if chance.happens(0.12):
        _dyke_swarm(world)
    for _ in range(chance.count(0, 2) * chance.happens(0.5)):
        _pluton(world)
    for _ in range(chance.count(1, 2) * chance.happens(0.4)):
        _terrane(world)
    _beds(world, _folded(world, strike))


def _crystalline_basement(world: World) -> None:
    chance = world.chance
    _cover(world)
    _clutter(world)
    for _ in range(chance.count(1, 2)):
        if chance.happens(0.7):
            _fault_set(world, chance.angle(), altered=1)
        if chance.happens(0.45):
            _dyke_swarm(world)
    for _ in range(chance.count(0, 3) * chance.happens(0.7)):
        _pluton(world)
    if chance.happens(0.3):
        _terrane(world)
    _massive_rock(world, 1.0, chance.scale(0.3, 2))


def _plain_bodies(world: World) -> None:
    """Each at its own depth, and laid over the others."""
    chance = world.chance
    has_dykes = chance.happens(0.2 if world.gravity else 0.55)
    for _ in range(chance.count(1, 2) * has_dykes):
        _dyke_swarm(world, plain=True)
    if not has_dykes or chance.happens(0.5):
        strength, lean = chance.scale(0.1, 1.5), _lean(chance, 0.3)
        if chance.happens(0.55):
            _blocks(world, strength, lean)
        else:
            _slabs(world, strength)
    _host(world, chance.scale(0.005, 0.35))


def _basin(world: World) -> None:
    """Light fill on a floor that steps down along faults, some of them buried."""
    chance = world.chance
    strike, top, contrast = chance.angle(), world.top, chance.sign(0.85)
    _clutter(world)
    middle, half_width = chance.between(-40, 40), chance.between(30, 100)
    for _ in range(chance.count(1, 3)):
        throw, fill = chance.scale(2, 14), np.ones_like(world.x)
        for side in (-1, 1):
            if chance.happens(0.85):
                _, across = _trace(world, strike + chance.between(-0.25, 0.25), 0.06)
                line = Level.of(half_width + side * (across - middle))
                world.draw(CONTACT, line, fill)
                fill = fill * line.inside
        world.add(Source(contrast * fill, top, throw))
        world.exposed = world.exposed * fill
        top, half_width = top + throw, half_width * chance.between(0.3, 0.65)
        if top > 13 or half_width < 10:
            break
    world.exposed = np.ones_like(world.x)
    if chance.happens(0.4):
        _pluton(world)
    _host(world, chance.scale(0.005, 0.25))


def _nothing(world: World) -> None:
    _cover(world)
    _clutter(world)
    _massive_rock(world, 1.0, 1.0)


# Shapes.


def _trace(world: World, strike: float, bend: float) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates along and across a line through the middle, which swings by `bend` radians."""
    chance = world.chance
    along, across = turned(world.x, world.y, strike)
    wavelength = chance.scale(130, 500)
    swing = chance.between(0, 2 * bend) * wavelength / (2 * math.pi)
    return along, across - swing * chance.swell(along, wavelength)


def _ragged(world: World, most: float) -> np.ndarray:
    chance = world.chance
    return chance.between(0, most) * chance.texture(world.x, world.y, chance.scale(20, 70), 6)


def _lean(chance: Chance, share: float) -> tuple[float, float]:
    """Most rocks stand steeply, and this `share` dips at as little as 25°."""
    dip = chance.between(25, 70) if chance.happens(share) else chance.between(65, 90)
    towards, run = chance.angle(), 1 / math.tan(math.radians(dip))
    return run * math.cos(towards), run * math.sin(towards)


def _source(world: World, contrast: np.ndarray, top: float | None = None) -> Source:
    chance = world.chance
    remanence = chance.normal(2) * (0.7 if chance.happens(0.12) else 0.08)
    thickness = chance.scale(3, 80) if chance.happens(0.4) else chance.scale(20, 80)
    return Source(contrast, top or world.top, thickness, _lean(chance, 0.15), tuple(remanence))


def _folded(world: World, strike: float) -> np.ndarray:
    """The height in the pile of strata, after up to three phases of folding."""
    chance, x, y = world.chance, world.x, world.y
    tightness = chance.scale(0.12, 2)
    for phase in range(chance.count(1, 3)):
        axis = chance.angle() if phase else strike + chance.between(-0.6, 0.6)
        along, _ = turned(x, y, axis)
        wavelength = chance.scale(70, 450)
        shift = tightness * wavelength / (2 * math.pi) * chance.swell(along, wavelength)
        x, y = x - shift * math.sin(axis), y + shift * math.cos(axis)
        tightness *= chance.between(0.3, 0.8)
    along, across = turned(x, y, strike)
    if chance.happens(0.15):
        # A dome, or the keel of a basin.
        along, across = (axis + chance.between(-70, 70) for axis in (along, across))
        return np.hypot(along * chance.between(0.3, 1), across)
    return across


# Rocks.


def _beds(world: World, height: np.ndarray, crowded: bool = False) -> None:
    """Thin beds are ridges or, in magnetic rock, troughs. A thick one has two contacts."""
    chance = world.chance
    roughness = math.sqrt(chance.between(0, 1)) * chance.happens(0.82)
    if crowded:
        roughness = chance.between(0.7, 1.1)
    strata = Level.of(height)
    height = height + _ragged(world, 1.3 * roughness)
    thin = 2 * world.top + 3.5
    spacing = (2.5 + 1.3 * world.top) * chance.scale(1, 2 if crowded else 4.5)
    count = int(np.ptp(height) / spacing) + 8
    widths = np.exp(chance.generator.uniform(math.log(0.7), math.log(min(thin, spacing)), count))
    is_thick = chance.generator.rand(count) < chance.between(0, 0.2) * chance.happens(0.5)
    widths[is_thick] = thin * chance.generator.uniform(1.7, 4, is_thick.sum())
    gaps = spacing * (0.55 + 0.45 * np.exp(chance.between(0.3, 1.1) * chance.normal(count)))
    # Barren stretches part the beds into packets.
    gaps *= np.where(chance.generator.rand(count) < chance.between(0, 0.2) * roughness, 4, 1)
    edges = height.min() - 3 * spacing + np.cumsum(np.column_stack([gaps, widths]))
    tops = edges.reshape(-1, 2)
    middles = tops.mean(1)
    bed = np.searchsorted((tops[:-1, 1] + tops[1:, 0]) / 2, height)
    strengths = np.exp(chance.between(0.25, 0.5 + 0.7 * roughness) * chance.normal(count))
    strengths[is_thick] *= 0.5
    strengths[chance.generator.rand(count) < 0.2 * chance.happens(0.1)] *= -1

    # Each bed swells, pinches and fades in its own way, so each reads its own part of a texture.
    x, y = world.x + 37 * bed.astype(np.float32), world.y + 59 * bed.astype(np.float32)
    fading = chance.texture(x, y, chance.scale(40, 250), 6)
    present = ramp(fading + 3.5 - chance.between(2.2, 3.5) * roughness, -0.5, 0.5)
    beads = np.exp(roughness * chance.between(0.1, 0.9) * chance.texture(x, y, chance.scale(8, 90)))
    if crowded:
        beads *= np.exp(chance.between(0.2, 0.8) * chance.texture(x, y, chance.scale(8, 24), 4))
    line = strata.at(((height - middles[bed]) / strata.slope).astype(np.float32))
    width = (widths[bed] / strata.slope).astype(np.float32)
    contrast = strengths[bed].astype(np.float32) * present * beads * line.band(width)

    # Beds that a fold has pressed together cannot be told apart, nor a faint one beside the rest.
    room = np.minimum(np.diff(middles, prepend=-1e9), np.diff(middles, append=1e9))
    seen = ramp(present, 0.15, 0.4) * ramp(room[bed] / strata.slope / (2 + world.top), 0.6, 0.9)
    is_wide = ramp(width / thin, 1.25, 1.45)
    for kind, own in ((RIDGE, strengths[bed] > 0), (TROUGH, strengths[bed] < 0)):
        world.draw(kind, line, seen * own * (1 - is_wide))
    world.draw(CONTACT, line.at(np.abs(line.distance) - width / 2), seen * is_wide)

    # Foliation: streaks along the strata, too short to be drawn.
    along = chance.waves(world.x, world.y, 400) * chance.scale(15, 50)
    streaks = chance.texture(height, along, chance.scale(4, 20)) * chance.scale(0.02, 0.35)
    mottle = chance.texture(world.x, world.y, chance.scale(8, 100)) * chance.scale(0.01, 0.25)
    host = chance.between(0, 0.6) * chance.happens(0.4) + roughness * streaks + mottle
    # Thin beds fade with depth faster than their host does.
    contrast = contrast * max(1, world.top / 2) + host
    # Whole districts are richer in magnetite than others.
    grade = np.exp(roughness * chance.between(0, 1.1) * chance.texture(world.x, world.y, 150, 4))
    world.add(_source(world, chance.scale(0.4, 2.5) * grade * contrast))


def _massive_rock(world: World, share: np.ndarray | float, strength: float) -> None:
    """Granite, gneiss or lava: mottled, and with nothing in it to draw."""
    chance = world.chance
    along, across = turned(world.x, world.y, chance.angle())
    stretch = chance.scale(1, 2.5) if chance.happens(0.4) else 1
    mottle = chance.texture(along / stretch, across, chance.scale(6, 120), chance.count(2, 4))
    contrast = np.exp(chance.scale(0.04, 0.8) * mottle / max(1, world.top / 1.5))
    if chance.happens(0.12):
        # Lavas of both polarities.
        contrast = contrast - chance.between(0.6, 1.2) * contrast.mean()
    top = world.top * chance.between(1, 1.5)
    world.add(_source(world, strength * contrast * share, top))


def _host(world: World, strength: float) -> None:
    chance = world.chance
    mottle = chance.texture(world.x, world.y, chance.scale(30, 300))
    world.add(Source(strength * mottle, world.top * chance.between(0.6, 1.2), 60))


def _pluton(world: World) -> None:
    """Lobed or angular; magnetic or not; perhaps zoned, foliated or in a bright aureole."""
    chance = world.chance
    radius = chance.scale(9 + 1.5 * world.top, 80)
    x, y = (axis + chance.between(-_REACH, _REACH) for axis in (world.x, world.y))
    along, across = turned(x, y, chance.angle())
    along = along * chance.between(0.35, 1)
    if chance.happens(0.25):
        within = _polygon(chance, along, across, radius)
    else:
        lobes = chance.between(0.03, 0.25) * chance.waves(x, y, radius * chance.between(1.5, 4))
        within = radius * (1 + lobes) - np.hypot(along, across)
    margin = Level.of(within + _ragged(world, 2))
    strength = chance.scale(0.3, 3) * chance.sign(0.08) if chance.happens(0.75) else 0.03
    if strength == 0.03 and chance.happens(0.4):
        aureole = np.exp(0.5 * chance.texture(x, y, 30)) * margin.band(chance.between(1, 3))
        world.add(_source(world, chance.scale(0.6, 3) * aureole))
        world.draw(RIDGE, margin)
    else:
        world.draw(CONTACT, margin)
    outside = world.exposed * (1 - margin.inside)
    world.exposed = world.exposed * margin.inside
    if chance.happens(0.12) and radius > 25:
        _beds(world, within)
    rim = chance.between(0, 1.2) * chance.happens(0.3)
    zoning = 1 + rim * np.exp(-np.abs(margin.distance) / chance.between(2, 10))
    _massive_rock(world, zoning, strength)
    world.exposed = outside


def _polygon(chance: Chance, x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """The distance within it."""
    sides = 4 if chance.happens(0.6) else chance.count(3, 6)
    skew = 0.25 * chance.happens(0.5)
    normals = (2 * math.pi * (n + chance.between(-skew, skew)) / sides for n in range(sides))
    return np.min([radius * chance.between(0.7, 1.2) - turned(x, y, a)[0] for a in normals], 0)


def _terrane(world: World) -> None:
    """Other rocks beyond a boundary: a fault, a thrust along their own beds, or a contact."""
    chance = world.chance
    is_fault = chance.happens(0.5)
    along, across = _trace(world, chance.angle(), 0.08 if is_fault else 0.4)
    height = across - chance.between(-20, 70)
    boundary = Level.of(height if is_fault else height + _ragged(world, 3))
    if is_fault:
        cut = np.zeros_like(along)
        world.faults.append(Fault(boundary, along, world.exposed, CONTACT, cut))
    outside = world.exposed * (1 - boundary.inside)
    inside = world.exposed * boundary.inside
    is_bedded = chance.happens(0.55)
    if not is_fault:
        world.draw(CONTACT, boundary)
    world.exposed = inside
    if not is_bedded:
        _massive_rock(world, 1.0, chance.scale(0.05, 2))
    else:
        _beds(
            world, height if chance.happens(0.6) or not is_fault else _folded(world, chance.angle())
        )
        _massive_rock(world, 1.0, chance.scale(0.05, 1))
    world.exposed = outside


def _dyke_swarm(world: World, plain: bool = False) -> None:
    """`plain` dykes are as even as a textbook's."""
    chance = world.chance
    on_axis = chance.happens(0.1)
    strike = math.pi / 2 * chance.count(0, 1) if on_axis else chance.angle()
    roughness = 0.0 if plain and chance.happens(0.7) else chance.between(0, 1)
    bend = 0.0 if chance.happens(0.15) else chance.scale(0.02, 0.16)
    scatter, strength = bend * chance.between(0, 2), chance.scale(0.4, 4) * (1 + world.top)
    reversed_share = chance.between(0, 0.6) * chance.happens(0.5)
    # At two depths, which costs two transforms however many dykes there are.
    layers = [np.zeros_like(world.x), np.zeros_like(world.x)]
    wiggle = _ragged(world, 0.9 * roughness)
    beads = np.exp(0.6 * roughness * chance.texture(world.x, world.y, chance.scale(10, 60)))
    for _ in range(chance.count(1, 5)):
        along, across = _trace(world, strike + chance.between(-scatter, scatter), bend)
        line = Level.of(across - chance.between(-_REACH, _REACH))
        line = line.at(line.distance + wiggle)
        present = ramp(chance.swell(along, 200) + 2.8 - 2.8 * roughness, -0.2, 0.2)
        sign = chance.sign(reversed_share)
        contrast = sign * chance.scale(0.35, 1.5) * line.band(chance.scale(0.5, 2.2))
        layers[chance.count(0, 1)] += strength * contrast * present * beads
        world.draw(RIDGE if sign > 0 else TROUGH, line, ramp(present, 0.2, 0.5))
    for layer, deeper in zip(layers, (chance.between(0.9, 1.2), chance.between(1, 2.2))):
        source = _source(world, layer, min(world.top * deeper, 11))
        if plain and chance.happens(0.6):
            source = Source(layer, source.top, 60)
        world.add(source)


def _blocks(world: World, strength: float, lean: tuple[float, float]) -> None:
    chance = world.chance
    for _ in range(chance.count(2, 6)):
        top = min(world.top * chance.between(1, 2.2), 10)
        x, y = (axis + chance.between(-_REACH, _REACH) for axis in (world.x, world.y))
        turn = 0 if chance.happens(0.15) else chance.angle()
        outline = Level.of(_polygon(chance, *turned(x, y, turn), chance.scale(6 + 1.5 * top, 45)))
        contrast = strength * chance.scale(0.4, 1.6) * chance.sign(0.2)
        leaning = lean if chance.happens(0.5) else (0.0, 0.0)
        world.add(Source(contrast * outline.inside, top, chance.scale(6, 90), leaning))
        world.draw(CONTACT, outline)


def _slabs(world: World, strength: float) -> None:
    """Wide, parallel and dipping. Their lines lie along their top edges."""
    chance = world.chance
    strike, top = chance.angle(), min(world.top * chance.between(1, 2), 9)
    run = chance.sign() / math.tan(math.radians(chance.between(24, 90)))
    _, across = _trace(world, strike, 0.1 * chance.happens(0.6))
    level, contrast = Level.of(across), np.zeros_like(across)
    edge = chance.between(-130, -30)
    while edge < _REACH:
        width = chance.between(10 + 3 * top, 100)
        sides = [level.at((across - place) / level.slope) for place in (edge, edge + width)]
        contrast += chance.scale(0.6, 1.5) * chance.sign(0.2) * (sides[0].inside - sides[1].inside)
        for side in sides:
            world.draw(CONTACT, side)
        edge += width + chance.between(10 + 3 * top, 100)
    lean = -run * math.sin(strike), run * math.cos(strike)
    world.add(Source(strength * contrast, top, chance.scale(8, 60), lean))


# What happens to rocks.


def _fault_set(world: World, strike: float, altered: float = 0.2) -> None:
    """Long and nearly straight. Some die out, drag the beds, drop one side or lose magnetite."""
    chance = world.chance
    count, bend = chance.count(1, 4), chance.scale(0.015, 0.2)
    is_altered, is_ductile = chance.happens(altered), chance.happens(0.12)
    for number in range(count):
        own = strike + chance.between(-0.35, 0.35)
        along, across = _trace(world, own, bend)
        across = across - 2 * _REACH * ((number + chance.between(0.1, 0.9)) / count - 0.5)
        line = Level.of(across)
        slip = chance.sign() * (
            chance.scale(3, 13) if chance.happens(0.75) else chance.scale(12, 60)
        )
        slip += math.copysign(0.7 * world.top, slip)
        extent, reach = np.ones_like(along), np.ones_like(along)
        if chance.happens(0.35):
            half_length = chance.between(35, 130) + 1.5 * abs(slip)
            extent = np.maximum(1 - ((along - chance.between(-60, 60)) / half_length) ** 2, 0)
            reach = np.exp(-np.abs(across) / half_length)
        side = np.tanh(line.distance / (chance.between(0.8, 2.5) if is_ductile else 0.05))
        drag = chance.between(0, 1) * is_ductile * np.tanh(line.distance / chance.between(5, 20))
        shift = slip / 2 * extent * reach * (side + drag)
        world.x, world.y = world.x + shift * math.cos(own), world.y + shift * math.sin(own)
        if is_altered:
            loss = line.band(chance.between(1, 3) + chance.between(0, 0.6) * world.top)
            loss *= chance.between(0.55, 1) * ramp(extent, 0, 0.3)
            world.fresh = world.fresh * (1 - loss)
        if chance.happens(0.3):
            # The side that went down is further from the sensor, and so weaker.
            world.fresh = world.fresh * (1 + chance.between(-0.25, 0.25) * side * extent * reach)
        active = world.exposed * ramp(abs(slip) * extent, 1.2, 2.4)
        otherwise = TROUGH if is_altered else None
        world.faults.append(Fault(line, along, active, otherwise, np.zeros_like(along)))


def _cover(world: World) -> None:
    """Younger sediments that thicken across the world, and a deep regional."""
    chance = world.chance
    if chance.happens(0.45):
        world.cover = chance.between(0.3, 3)
        world.buried = ramp(chance.waves(world.x, world.y, chance.scale(150, 500)), -1, 1)
    if chance.happens(0.6):
        deep = (
            chance.scale(0.1, 4)
            * (0.2 if world.gravity else 1)
            * chance.texture(world.x, world.y, 120, 4)
        )
        world.add(Source(deep, chance.between(14, 35), 60))


def _clutter(world: World) -> None:
    """Plugs, ore bodies and buildings, which are too small to have a strike."""
    chance = world.chance
    if chance.happens(0.5):
        count, spots = int(chance.scale(1, 60)), np.zeros_like(world.x)
        places = chance.generator.randint(0, len(spots), (2, count))
        sizes = chance.scale(0.5, 10) * (1 + world.top) * np.exp(chance.normal(count))
        spots[tuple(places)] = sizes * np.where(chance.generator.rand(count) < 0.15, -1, 1)
        world.add(Source(spots, world.top * chance.between(0.6, 1.5), chance.scale(1, 20)))
