//! Samples at any coordinates, held to [`Image::sample`](pixelbend_ir::image::Image::sample) bit for bit.

use pixelbend_ir::image::{Edge, Filter, Format, HUGE_COORDINATE, Located, PixelType};
use pixelbend_ir::lanes::Lanes;

use super::builder::{Builder, Stage};
use super::lanes::{IF_ANY, Vector};
use super::memory::Aim;
use super::texel::{Pixels, Texel, weight};
use crate::input::Input;
use crate::instruction::{Alu, Buffer, Opcode, Routine};
use crate::variant::{Isa, Source};

const OPAQUE: i32 = 0xff << 24;
const PREFETCHED_ROWS: u32 = 8;

/// Reads one image.
#[derive(Clone, Copy)]
pub struct Sampler<'b> {
    pub l: &'b Builder,
    pub isa: Isa,
    pub image: u32,
    pub source: Source,
}

impl<'b> Sampler<'b> {
    pub fn sample(self, filter: Filter, at: [Vector<'b>; 2]) -> Texel<'b> {
        if filter == Filter::Nearest {
            return Texel::of(self.pixels([0, 1].map(|axis| self.locate(axis, at[axis], 0))));
        }
        let (corner, Source { format, edge, is_roomy }) = (at.map(|at| at - 0.5), self.source);
        let corners = if self.source.has_bytes() && format.channels >= 3 && is_roomy && edge != Edge::Repeat {
            self.square(corner)
        } else {
            [0, 1].map(|down| {
                [0, 1].map(|right| self.pixels([self.locate(0, corner[0], right), self.locate(1, corner[1], down)]))
            })
        };
        Texel { corners, weights: corner.map(weight).map(Some), may_be_infinite: format.pixel_type == PixelType::F32 }
    }

    fn len(self, axis: usize, less: i32) -> Vector<'b> {
        self.l.isub(self.l.input(Input::Len { image: self.image, axis }), self.l.int(less))
    }

    /// The index of the pixel that a coordinate lies in, which may be outside the image. NaN is far outside.
    fn index(self, axis: usize, coordinate: Vector<'b>) -> Vector<'b> {
        let (l, whole) = (self.l, self.l.floor(coordinate));
        let bounded = match self.source.edge {
            Edge::Transparent => whole,
            _ => l.min(l.max(whole, l.float(-HUGE_COORDINATE)), l.float(HUGE_COORDINATE)),
        };
        l.isub(bounded.map(Alu::Truncate), l.input(Input::Start { image: self.image, axis }))
    }

    /// The vector form of [`Image::locate`](pixelbend_ir::image::Image::locate).
    pub fn locate(self, axis: usize, coordinate: Vector<'b>, step: i32) -> Located<&'b Builder> {
        let (l, last, index) = (self.l, self.len(axis, 1), self.index(axis, coordinate));
        let index = if step == 0 { index } else { l.iadd(index, l.int(step)) };
        self.source.edge.locate(l, coordinate, index, last)
    }

    fn offsets(self, [column, row]: [Vector<'b>; 2]) -> Vector<'b> {
        let (l, size) = (self.l, self.source.format.size());
        let across =
            if size.is_power_of_two() { l.shl(column, size.ilog2()) } else { l.imul(column, l.int(size as i32)) };
        l.iadd(across, l.imul(row, l.input(Input::Stride { image: self.image })))
    }

    /// Later rows mostly read further down, along paths that the processor cannot foresee.
    fn prefetch_below(self, offsets: Vector<'b>, row: Vector<'b>) {
        if row.stage() == Stage::Pixel {
            let (l, opcode) = (self.l, Opcode::Prefetch(Buffer::Image(self.image)));
            let below = l.iadd(offsets, l.shl(l.input(Input::Stride { image: self.image }), PREFETCHED_ROWS.ilog2()));
            l.0.borrow_mut().emit(Routine::Pixels, opcode, None, &[below.reg]);
        }
    }

    /// The word at each offset, which may lie in the buffer's last three bytes.
    fn word(self, offsets: Vector<'b>) -> Vector<'b> {
        let aim = Aim::new(self.isa, Buffer::Image(self.image), offsets, 4);
        let [words] = aim.words();
        words.zip(Alu::UShrEach, self.l.shl(self.l.isub(offsets, aim.offsets()), 3))
    }

    fn pixels(self, [column, row]: [Located<&'b Builder>; 2]) -> Pixels<'b> {
        let (l, format, buffer) = (self.l, self.source.format, Buffer::Image(self.image));
        let (offsets, exists) = (self.offsets([column.index, row.index]), column.exists & row.exists);
        self.prefetch_below(offsets, row.index);
        let stored = |channel: usize| {
            let word = self.word(l.iadd(offsets, l.int((channel * format.pixel_type.size()) as i32)));
            let level = match format.pixel_type {
                PixelType::F32 => return word,
                PixelType::I16 => l.shr(l.shl(word, 16), 16),
                _ => word & l.int(0xffff),
            };
            l.to_float(level) * (1.0 / format.pixel_type.full_scale())
        };
        let channels = match (format.pixel_type, format.channels) {
            (PixelType::U8, channels) => {
                let words = match channels {
                    1 => self.word(offsets).rearranged([0, 0, 0, 0].map(Some)) | l.int(OPAQUE),
                    2 => self.word(offsets).rearranged([0, 0, 0, 1].map(Some)),
                    3 => self.word(offsets) | l.int(OPAQUE),
                    _ => {
                        let far = || Aim::new(self.isa, buffer, offsets, 4).words();
                        self.nearby(buffer, offsets, |window, indices| [window.permuted(0, indices)], far)[0]
                    }
                };
                return Pixels::Words(words & exists);
            }
            (PixelType::F32, 4) => Aim::new(self.isa, buffer, offsets, 16).words(),
            (_, channels) => Format::expand(&(0..channels.into()).map(stored).collect::<Vec<_>>(), l.float(1.0)),
        };
        Pixels::Floats(channels.map(|channel| channel & exists))
    }

    /// What `far` gives. If all lanes want whole words near the first lane's, `near` has them by permutations.
    fn nearby<const N: usize>(
        self,
        buffer: Buffer,
        offsets: Vector<'b>,
        near: impl FnOnce(Aim<'b>, Vector<'b>) -> [Vector<'b>; N],
        far: impl FnOnce() -> [Vector<'b>; N],
    ) -> [Vector<'b>; N] {
        let (l, bytes) = (self.l, self.isa.window());
        if offsets.stage() != Stage::Pixel || !self.source.is_roomy {
            return far();
        }
        let window = Aim::new(self.isa, buffer, offsets.map(Alu::BroadcastFirst), bytes + if N > 1 { 4 } else { 0 });
        let distance = l.isub(offsets, window.offsets());
        let is_far = (distance & l.int(!(bytes as i32 - 4))).where_live();
        let (words, [otherwise, end]) =
            ([(); N].map(|()| l.variable(Stage::Pixel)), [(); 2].map(|()| l.0.borrow_mut().label()));
        let emit = |opcode, from: &[_]| l.0.borrow_mut().emit(Routine::Pixels, opcode, None, from);
        let assign = |from: [Vector<'b>; N]| words.into_iter().zip(from).for_each(|(to, from)| to.assign(from));
        emit(Opcode::Branch(IF_ANY, otherwise), &[is_far.reg]);
        l.scope(|| assign(near(window, distance.map(Alu::UShr(2)))));
        emit(Opcode::Jump(end), &[]);
        emit(Opcode::Label(otherwise), &[]);
        l.scope(|| assign(far()));
        emit(Opcode::Label(end), &[]);
        words
    }

    /// Two rows of two RGB or RGBA pixels. A square that is not inside the image is moved in, and mended afterward.
    fn square(self, corner: [Vector<'b>; 2]) -> [[Pixels<'b>; 2]; 2] {
        let (l, buffer, wanted) =
            (self.l, Buffer::Below(self.image), [0, 1].map(|axis| self.index(axis, corner[axis])));
        let inside = [0, 1].map(|axis| wanted[axis].zip(Alu::IMax, l.int(0)).zip(Alu::IMin, self.len(axis, 2)));
        let offsets = self.offsets(inside);
        self.prefetch_below(offsets, inside[1]);
        let far = || {
            let below = Aim::new(self.isa, buffer, offsets, 8);
            let ([a, b], [c, d]) = (below.above().words(), below.words());
            [a, b, c, d]
        };
        let words = if self.source.format.channels == 4 {
            let near = |below: Aim<'b>, indices| {
                [(below.above(), 0), (below.above(), 4), (below, 0), (below, 4)]
                    .map(|(row, plus)| row.permuted(plus, indices))
            };
            self.nearby(buffer, offsets, near, far)
        } else {
            let ([a, b, c, d], down) = (far(), |words: Vector<'b>, by| words.map(Alu::UShr(by)));
            [a, down(a, 24) | l.shl(b, 8), down(c, 16) | l.shl(d, 16), down(d, 8)].map(|words| words | l.int(OPAQUE))
        };
        let is_moved = !(l.ieq(wanted[0], inside[0]) & l.ieq(wanted[1], inside[1]));
        let [a, b, c, d] = l.patch(words, is_moved, || {
            let mend = |axis: usize, pair| self.mend(pair, l.isub(wanted[axis], inside[axis]), corner[axis]);
            let ([a, b], [c, d]) = (mend(0, [words[0], words[1]]), mend(0, [words[2], words[3]]));
            let ([a, c], [b, d]) = (mend(1, [a, c]), mend(1, [b, d]));
            [a, b, c, d]
        });
        [[a, b], [c, d]].map(|row| row.map(Pixels::Words))
    }

    /// The pair that lies so many pixels `away` from one at the image's border.
    fn mend(self, [first, second]: [Vector<'b>; 2], away: Vector<'b>, coordinate: Vector<'b>) -> [Vector<'b>; 2] {
        let (l, zero) = (self.l, self.l.int(0));
        if self.source.edge == Edge::Clamp {
            let pair = [l.select(l.ilt(zero, away), second, first), l.select(l.ilt(away, zero), first, second)];
            return pair.map(|words| words & l.eq(coordinate, coordinate));
        }
        let [before, at, after] = [-1, 0, 1].map(|pixels| l.ieq(away, l.int(pixels)));
        [first & at | second & after, second & at | first & before]
    }
}
