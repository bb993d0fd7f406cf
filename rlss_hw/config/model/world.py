"""The room and what stands in it."""

from typing import Annotated

from pydantic import Field

from rlss_hw.config.model.base import Extent, Point, Positive, Section

CellIndex = Annotated[int, Field(ge=-(2**31), lt=2**31)]


class Box(Section):
    min: Point = Field(description="Lowest corner (m).")
    max: Point = Field(description="Highest corner (m).")


class Voxels(Section):
    size: Positive = Field(description="Edge of a cell (m).")
    cells: list[tuple[CellIndex, CellIndex, CellIndex]] = Field(
        description="A cell spans i·size to (i+1)·size."
    )


class Cylinder(Section):
    base: Point = Field(description="Centre of the bottom face; the axis is upright (m).")
    radius: Positive = Field(description="Radius (m).")
    height: Positive = Field(description="Height (m).")


class Sphere(Section):
    center: Point = Field(description="Centre (m).")
    radius: Positive = Field(description="Radius (m).")


class Ellipsoid(Section):
    center: Point = Field(description="Centre (m).")
    radii: Extent = Field(description="Radii along x, y and z (m).")


class Hull(Section):
    points: list[Point] = Field(min_length=1, description="The obstacle is their convex hull (m).")


class Obstacle(Section):
    """Exactly one shape. With `body` it moves, and its coordinates are relative to that body."""

    name: str | None = Field(None, description="Used in messages, and to remove it in flight.")
    box: Box | None = Field(None, description="An axis-aligned box.")
    voxels: Voxels | None = Field(None, description="Occupied cells of a grid.")
    cylinder: Cylinder | None = Field(None, description="An upright cylinder.")
    sphere: Sphere | None = Field(None, description="A sphere.")
    ellipsoid: Ellipsoid | None = Field(None, description="An axis-aligned ellipsoid.")
    hull: Hull | None = Field(None, description="A convex hull.")
    body: str | None = Field(None, description="The rigid body that carries the shape, without turning it.")
    surface: bool = Field(False, description="Its flat top is solid, so any drone may land on it.")
    max_speed: Positive = Field(1.5, description="That body's top speed (m/s).")
    max_acceleration: Positive = Field(
        2.5, description="The fastest that it sets off, stops or turns (m/s²)."
    )
