//! Samples at any coordinates.
//!
//! One pass finds where every lane's pixel lies, and a second fetches them. In one loop, each chunk would wait for
//! its own long chain from coordinates to addresses.

use std::ops::Range;

use fearless_simd::prelude::*;
use pixelbend_ir::image::{Edge, Filter, Format, Image, Located};
use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Chunk, Floats, Ints, LANES, Machine, Mask, Packed, Pixels, Wide, vectorized};

use super::sampler::Sampler;
use crate::code::{Across, MAX_CHUNKS, Texel};
use crate::execute::frame::{Frame, Live};
use crate::operand::Operand;

const PREFETCHED_ROWS: usize = 8;

/// What the second pass has to do for a chunk.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
enum Fetch {
    One,
    Four,
    /// Some lane's four pixels are partly outside.
    Border,
}

impl<S: Machine> Sampler<'_, '_, S> {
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
            let frame = &mut frame.reborrow();
            let (mut fetches, mut wanted) = ([Fetch::One; MAX_CHUNKS], live.masks);
            let room = &mut room.as_chunks_mut::<3>().0[..chunks.end];
            macro_rules! find {
                ($chunk:ident => $point:expr) => {
                    for $chunk in chunks.start..chunks.end.min(MAX_CHUNKS) {
                        let (point, live) = ($point, l.mask(live.masks[$chunk]));
                        if IS_LINEAR {
                            (fetches[$chunk], wanted[$chunk]) = this.find_four(point, live, &mut room[$chunk]);
                        } else {
                            wanted[$chunk] = this.find_one(point, live, &mut room[$chunk][0]);
                        }
                    }
                };
            }
            match (sample.x, sample.y) {
                (Across::Lanes(Operand::Vector(x)), Operand::Vector(y)) => {
                    let (x, y) = (frame.register(x, chunks.end), frame.register(y, chunks.end));
                    find!(chunk => [l.floats(&x[chunk]), l.floats(&y[chunk])])
                }
                (Across::Lanes(Operand::Vector(x)), Operand::Scalar(y)) if IS_USUAL => {
                    let (x, y) = (frame.register(x, chunks.end), l.float(this.scalar(y)));
                    find!(chunk => [l.floats(&x[chunk]), y])
                }
                _ => find!(chunk => this.coordinates(frame, chunk)),
            }

            let Image { bytes, layout, .. } = image;
            if let (Texel::Packed(register), false) = (sample.into, IS_LINEAR || P::MAY_BE_INFINITE) {
                let work = frame.register_mut(register, chunks.end).iter_mut().zip(&*room).zip(&wanted);
                for ((words, [offsets, ..]), &wanted) in work.skip(chunks.start) {
                    this.prefetch_below(offsets);
                    l.store(Packed::gather(l, layout.format, bytes, offsets, wanted).0, words);
                }
                return;
            }
            for chunk in chunks {
                let ([offsets, across, down], wanted) = (&room[chunk], wanted[chunk]);
                this.prefetch_below(offsets);
                match fetches[chunk] {
                    Fetch::Four if IS_LINEAR => {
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
                    Fetch::Border if IS_LINEAR => self.on_border::<P>(&mut frame.reborrow(), chunk, wanted),
                    _ => this.keep(frame, chunk, P::gather(l, layout.format, bytes, offsets, wanted)),
                }
            }
        })
    }

    /// Later blocks mostly read further down, along paths that the processor cannot foresee.
    #[inline(always)]
    fn prefetch_below(&self, offsets: &Chunk) {
        for lane in [0, LANES / 2] {
            self.l.0.prefetch(self.image.bytes, offsets.0[lane] as usize + PREFETCHED_ROWS * self.image.layout.stride);
        }
    }

    /// The index of the pixel that a coordinate lies in, which may be outside the image. NaN is far outside.
    #[inline(always)]
    fn index(&self, axis: usize, coordinate: Floats<S>) -> Ints<S> {
        let whole = if self.image.edge == Edge::Transparent {
            self.l.0.floor_or_far(coordinate)
        } else {
            self.l.bounded_floor(coordinate)
        };
        whole - self.image.layout.rect.start[axis]
    }

    /// The vector form of [`Image::locate`].
    #[inline(always)]
    fn locate(&self, axis: usize, coordinate: Floats<S>, step: i32) -> Located<Wide<S>> {
        let last = self.l.int(self.image.layout.rect.len(axis) as i32 - 1);
        self.image.edge.locate(self.l, coordinate, self.index(axis, coordinate) + step, last)
    }

    /// Stores the offsets of some pixels, with zero for the lanes that want none. Gives the lanes that do.
    #[inline(always)]
    fn aim(&self, column: Ints<S>, row: Ints<S>, wanted: Mask<S>, offsets: &mut Chunk) -> u16 {
        let layout = self.image.layout;
        self.l.store(self.l.keep(wanted, row * layout.stride as i32 + column * layout.format.size() as i32), offsets);
        wanted.to_bitmask() as u16
    }

    #[inline(always)]
    fn find_one(&self, [x, y]: [Floats<S>; 2], live: Mask<S>, offsets: &mut Chunk) -> u16 {
        let (column, row) = (self.locate(0, x, 0), self.locate(1, y, 0));
        self.aim(column.index, row.index, column.exists & row.exists & live, offsets)
    }

    /// The corner of the four pixels around a point, and its distance past that corner's centre.
    #[inline(always)]
    fn corner(&self, [x, y]: [Floats<S>; 2]) -> [[Floats<S>; 2]; 2] {
        let (l, x, y) = (self.l, x - 0.5, y - 0.5);
        [[x, y], [l.max(x - x.floor(), l.float(0.0)), l.max(y - y.floor(), l.float(0.0))]]
    }

    #[inline(always)]
    fn find_four(
        &self,
        point: [Floats<S>; 2],
        live: Mask<S>,
        [offsets, across, down]: &mut [Chunk; 3],
    ) -> (Fetch, u16) {
        let (l, rect, [[x, y], weights]) = (self.l, self.image.layout.rect, self.corner(point));
        if !(l.lt(l.float(0.0), weights[0] + weights[1]) & live).any_true() {
            return (Fetch::One, self.find_one([x, y], live, offsets));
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
            return (Fetch::Border, live.to_bitmask() as u16);
        }
        l.store(l.bits(weights[0]), across);
        l.store(l.bits(weights[1]), down);
        let wanted = self.aim(column, row, inside, offsets);
        (if wanted == 0 { Fetch::One } else { Fetch::Four }, wanted)
    }

    /// The sixteen pixels of one of the image's rows from `column` on, some of which lie outside it.
    #[inline(always)]
    pub(super) fn across_edge<P: Pixels<S>>(&self, column: i32, row: i32) -> P {
        let (l, mut offsets) = (self.l, Chunk::default());
        let columns = self.locate(0, l.to_float(l.iota() + column), 0);
        let wanted = self.aim(columns.index, l.int(row), columns.exists, &mut offsets);
        P::gather(l, self.image.layout.format, self.image.bytes, &offsets, wanted)
    }

    #[inline(never)]
    fn on_border<P: Pixels<S>>(&self, frame: &mut Frame, chunk: usize, live: u16) {
        vectorized!(self.l, {
            let (live, [[x, y], [across, down]]) = (self.l.mask(live), self.corner(self.coordinates(frame, chunk)));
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
