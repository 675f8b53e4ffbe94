//! Samples at any coordinates.
//!
//! One pass finds where every lane's pixel lies, and a second fetches them. In one loop, each chunk would wait for
//! its own long chain from coordinates to addresses.

use std::ops::Range;

use fearless_simd::prelude::*;
use pixelbend_ir::image::{Edge, Filter, Format, HUGE_COORDINATE, Image};
use pixelbend_ir::lanes::Lanes;

use super::Sampler;
use crate::code::MAX_CHUNKS;
use crate::execute::frame::{Frame, Live};
use crate::execute::pixels::{Packed, Pixels};
use crate::simd::{Chunk, Floats, Ints, Machine, Mask, vectorized};

/// A column or row for each lane, counted from the image's first.
#[derive(Clone, Copy)]
struct Place<S: Simd> {
    index: Ints<S>,
    /// Where there is a pixel at all.
    exists: Mask<S>,
}

/// What the second pass has to do for a chunk, with the lanes that have pixels.
#[derive(Clone, Copy)]
enum Fetch {
    Nothing,
    One(u16),
    Four(u16),
}

impl<S: Machine> Sampler<'_, S> {
    #[inline(always)]
    pub(super) fn scattered<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        live: &Live,
        chunks: Range<usize>,
        room: &mut [Chunk],
    ) {
        match (self.sample.filter, (self.image.layout.format, self.image.edge) == (Format::RGBA8, Edge::Transparent)) {
            (Filter::Nearest, true) => self.passes::<Packed<S>, false, true>(frame, live, chunks, room),
            (Filter::Linear, true) => self.passes::<Packed<S>, true, true>(frame, live, chunks, room),
            (Filter::Nearest, false) => self.passes::<P, false, false>(frame, live, chunks, room),
            (Filter::Linear, false) => self.passes::<P, true, false>(frame, live, chunks, room),
        }
    }

    /// It works on copies, which the compiler can keep in registers. For the usual kind of image it is also told
    /// the format and the edge, and so drops the choices between them.
    #[inline(never)]
    fn passes<P: Pixels<S>, const IS_LINEAR: bool, const IS_USUAL: bool>(
        &self,
        frame: &mut Frame,
        live: &Live,
        chunks: Range<usize>,
        room: &mut [Chunk],
    ) {
        vectorized!(self.l, {
            let (l, sample, mut image) = (self.l, *self.sample, *self.image);
            if IS_USUAL {
                (image.layout.format, image.edge) = (Format::RGBA8, Edge::Transparent);
            }
            let this = Sampler { sample: &sample, image: &image, ..*self };
            let frame = &mut Frame { chunks: &mut *frame.chunks, width: frame.width };
            let (mut fetches, room) = ([Fetch::Nothing; MAX_CHUNKS], &mut room.as_chunks_mut::<3>().0[..chunks.end]);
            for chunk in chunks.clone() {
                let (mask, [x, y]) = (live.masks[chunk], this.coordinates(frame, chunk));
                fetches[chunk] = match mask {
                    0 => Fetch::Nothing,
                    _ if IS_LINEAR => {
                        this.find_four::<P>([x - 0.5, y - 0.5], l.mask(mask), &mut room[chunk], (self, frame, chunk))
                    }
                    _ => this.find_one([x, y], l.mask(mask), &mut room[chunk][0]),
                };
            }

            let Image { bytes, layout, .. } = image;
            for chunk in chunks {
                let [offsets, across, down] = &room[chunk];
                match fetches[chunk] {
                    Fetch::One(wanted) => this.keep(frame, chunk, P::gather(l, layout.format, bytes, offsets, wanted)),
                    Fetch::Four(wanted) if IS_LINEAR => {
                        let above = P::gather_pairs(l, layout.format, bytes, offsets, wanted);
                        let below = P::gather_pairs(l, layout.format, &bytes[layout.stride..], offsets, wanted);
                        this.keep_blend(
                            frame,
                            chunk,
                            [above, below],
                            Some(l.as_float(l.load(across))),
                            Some(l.as_float(l.load(down))),
                        );
                    }
                    _ => {}
                }
            }
        })
    }

    /// The index of the pixel that a coordinate lies in, which may be outside the image. NaN is far outside.
    #[inline(always)]
    fn index(&self, axis: usize, coordinate: Floats<S>) -> Ints<S> {
        let l = self.l;
        let bounded = l.min(l.max(coordinate.floor(), l.float(-HUGE_COORDINATE)), l.float(HUGE_COORDINATE));
        bounded.to_int::<Ints<S>>() - self.image.layout.rect.start[axis]
    }

    /// The vector form of [`Image::locate`]. Where there is no pixel, the index means nothing.
    #[inline(always)]
    fn locate(&self, axis: usize, coordinate: Floats<S>, step: i32) -> Place<S> {
        let (l, len, index) = (self.l, self.image.layout.rect.len(axis) as i32, self.index(axis, coordinate) + step);
        match self.image.edge {
            Edge::Transparent => Place { index, exists: l.below(index, len as u32) },
            Edge::Clamp => Place { index: index.max(0).min(len - 1), exists: l.eq(coordinate, coordinate) },
            Edge::Repeat => {
                let remainder = index - l.idiv(index, l.int(len)) * len;
                Place {
                    index: remainder + (remainder >> 31 & len),
                    exists: l.lt(coordinate.abs(), l.float(HUGE_COORDINATE)),
                }
            }
        }
    }

    /// Stores the offsets of some pixels, with zero for the lanes that want none. Gives the lanes that do.
    #[inline(always)]
    fn aim(&self, column: Ints<S>, row: Ints<S>, wanted: Mask<S>, offsets: &mut Chunk) -> u16 {
        let layout = self.image.layout;
        self.l.store(self.l.keep(wanted, row * layout.stride as i32 + column * layout.format.size() as i32), offsets);
        wanted.to_bitmask() as u16
    }

    #[inline(always)]
    fn find_one(&self, [x, y]: [Floats<S>; 2], live: Mask<S>, offsets: &mut Chunk) -> Fetch {
        let (column, row) = (self.locate(0, x, 0), self.locate(1, y, 0));
        Fetch::One(self.aim(column.index, row.index, column.exists & row.exists & live, offsets))
    }

    /// A chunk on the image's border is finished at once, by the sampler that this is a copy of.
    #[inline(always)]
    fn find_four<P: Pixels<S>>(
        &self,
        [x, y]: [Floats<S>; 2],
        live: Mask<S>,
        [offsets, across, down]: &mut [Chunk; 3],
        (original, frame, chunk): (&Sampler<S>, &mut Frame, usize),
    ) -> Fetch {
        let (l, rect, zero) = (self.l, self.image.layout.rect, self.l.float(0.0));
        let weights = [l.max(x - x.floor(), zero), l.max(y - y.floor(), zero)];
        if !(l.lt(zero, weights[0] + weights[1]) & live).any_true() {
            return self.find_one([x, y], live, offsets);
        }
        let (column, row, width, height) =
            (self.index(0, x), self.index(1, y), rect.width() as u32, rect.height() as u32);
        let inside = l.below(column, width - 1) & l.below(row, height - 1) & live;
        let touching = if self.image.edge == Edge::Transparent {
            l.below(column + 1, width + 1) & l.below(row + 1, height + 1) & live
        } else {
            live
        };
        if (touching & !inside).any_true() {
            original.on_border::<P>(
                &mut Frame { chunks: &mut *frame.chunks, width: frame.width },
                chunk,
                [x, y],
                weights,
                live,
            );
            return Fetch::Nothing;
        }
        l.store(l.bits(weights[0]), across);
        l.store(l.bits(weights[1]), down);
        match self.aim(column, row, inside, offsets) {
            0 => Fetch::One(0),
            wanted => Fetch::Four(wanted),
        }
    }

    #[inline(never)]
    fn on_border<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        chunk: usize,
        [x, y]: [Floats<S>; 2],
        [across, down]: [Floats<S>; 2],
        live: Mask<S>,
    ) {
        vectorized!(self.l, {
            let (columns, rows) =
                ([self.locate(0, x, 0), self.locate(0, x, 1)], [self.locate(1, y, 0), self.locate(1, y, 1)]);
            let (mut offsets, mut pixels) = (Chunk::default(), [[P::transparent(self.l); 2]; 2]);
            for (pixels, row) in pixels.iter_mut().zip(rows) {
                for (pixels, column) in pixels.iter_mut().zip(columns) {
                    let wanted = self.aim(column.index, row.index, column.exists & row.exists & live, &mut offsets);
                    *pixels = P::gather(self.l, self.image.layout.format, self.image.bytes, &offsets, wanted);
                }
            }
            self.keep_blend(frame, chunk, pixels, Some(across), Some(down));
        })
    }
}
