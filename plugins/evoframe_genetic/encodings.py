"""Genes to points and back. A variable's bits are held in one integer, so masks can vary them."""

import functools
from typing import ClassVar

import attrs
import numpy as np

import evoframe as ef

_MOST_TABULATED_BITS = 16  # a Gray code up to this long is decoded from a table, which is faster


@attrs.frozen
class Real:
    """One real gene per variable, from 0 to 1 across the search box."""

    kind: ClassVar[str] = "real"

    def encode(self, points: ef.Array, box: ef.Box) -> ef.Genes:
        return _fractions(points, box)

    def decode(self, genes: ef.Genes, box: ef.Box) -> ef.Array:
        return _positions(genes, box)


@attrs.frozen
class Integer:
    """One whole number per variable, on an even grid across the search box.

    levels: the number of grid points.
    """

    kind: ClassVar[str] = "integer"
    levels: int = attrs.field(default=1024, validator=ef.between(2, 2**48))

    def encode(self, points: ef.Array, box: ef.Box) -> ef.Genes:
        return _grid_index(points, box, self.levels - 1)

    def decode(self, genes: ef.Genes, box: ef.Box) -> ef.Array:
        top = self.levels - 1
        return _positions(genes.clip(0, top) / top, box)


@attrs.frozen
class Binary:
    """Plain binary code on an even grid: x = a + I (b - a) / (2^bits - 1).

    bits: the length of each variable's code.

    Source: Jin and Ding (2000), eq. 1-7.
    """

    kind: ClassVar[str] = "bits"
    bits: int = attrs.field(default=10, validator=ef.between(1, 48))

    def encode(self, points: ef.Array, box: ef.Box) -> ef.Genes:
        return _grid_index(points, box, 2**self.bits - 1)

    def decode(self, genes: ef.Genes, box: ef.Box) -> ef.Array:
        top = 2**self.bits - 1
        return _positions((genes & top) / top, box)


@attrs.frozen
class Gray:
    """Gray code on an even grid, so that neighbouring points differ in one bit.

    bits: the length of each variable's code.

    Source: Yang, Yang and Shen (2005), eq. 2 and 3.
    """

    kind: ClassVar[str] = "bits"
    bits: int = attrs.field(default=10, validator=ef.between(1, 48))

    def encode(self, points: ef.Array, box: ef.Box) -> ef.Genes:
        index = _grid_index(points, box, 2**self.bits - 1)
        index ^= index >> 1
        return index

    def decode(self, genes: ef.Genes, box: ef.Box) -> ef.Array:
        if self.bits <= _MOST_TABULATED_BITS:
            fractions = _gray_table(self.bits).take(genes, mode="wrap")  # higher bits are ignored
        else:
            fractions = _gray_fractions(genes, self.bits)
        return _positions(fractions, box)


def _gray_fractions(codes: ef.Genes, bits: int) -> ef.Array:
    """How far across the box each Gray code lies, from 0 to 1."""
    top = 2**bits - 1
    index = codes & top
    for shift in (1, 2, 4, 8, 16, 32):  # the running XOR from the top bit, by doubling
        index ^= index >> shift
    fractions: ef.Array = index / top
    return fractions


@functools.cache
def _gray_table(bits: int) -> ef.Array:
    return _gray_fractions(np.arange(2**bits), bits)


def _positions(fractions: ef.Array, box: ef.Box) -> ef.Array:
    """The points that lie those fractions of the way across the box."""
    return box.low + fractions * box.width


def _fractions(points: ef.Array, box: ef.Box) -> ef.Array:
    """How far across the box each point lies, from 0 to 1. It is 0 where the box has no width."""
    width = box.width
    return np.clip(points - box.low, 0.0, width) / np.where(width > 0, width, 1.0)


def _grid_index(points: ef.Array, box: ef.Box, top: int) -> ef.Genes:
    """The nearest grid point to each, numbered from 0 to `top` across the box."""
    return np.rint(_fractions(points, box) * top).astype(np.int64)
