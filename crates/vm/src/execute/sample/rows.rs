//! Samples at the pixel's own position plus a shift, where neighbouring lanes read neighbouring pixels.

use std::ops::Range;

use pixelbend_ir::Ramp;
use pixelbend_ir::image::{Filter, Format, Image};
use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Floats, LANES, Machine, Pixels, vectorized};

use super::sampler::Sampler;
use crate::code::{Across, Texel};
use crate::execute::frame::Frame;
use crate::execute::prefetch::Prefetcher;
use crate::operand::Operand;

/// Where the pixels of a sample lie, if every lane reads at the same distance from its own.
#[derive(Clone, Copy)]
pub struct Shifted {
    pub columns: i32,
    /// Counted from the image's first.
    pub rows: [usize; 2],
    /// Whether the next column, and whether the second row, is blended in.
    pub spans: [bool; 2],
    /// The weight of the second row.
    pub down: f32,
}

impl<'i, S: Machine> Sampler<'_, 'i, S> {
    /// For the first `len` chunks.
    #[inline(always)]
    pub(super) fn shifted(&self, len: usize) -> Option<Shifted> {
        let (Across::Ramp { centre, scale, shift }, Operand::Scalar(y)) = (self.sample.x, self.sample.y) else {
            return None;
        };
        if scale.is_some_and(|scale| self.scalar(scale) != 1.0) {
            return None;
        }
        let (columns, across) =
            Ramp::columns(centre, self.scalar(shift), self.sample.filter, self.column, len * LANES)?;
        let is_linear = self.sample.filter == Filter::Linear;
        let y = self.scalar(y) - if is_linear { 0.5 } else { 0.0 };
        let down = y - y.floor();
        let (spans, above) = ([across, is_linear && down > 0.0], self.image.locate(1, y, 0)?);
        let below = if spans[1] { self.image.locate(1, y, 1)? } else { above };
        Some(Shifted { columns, rows: [above, below], spans, down })
    }

    /// It is not quite the same for all lanes, since larger coordinates round more coarsely.
    #[inline(always)]
    pub(super) fn weight_across(&self, frame: &Frame, chunk: usize) -> Floats<S> {
        let x = self.coordinates(frame, chunk)[0] - 0.5;
        x - self.l.floor(x)
    }

    /// Samples the chunks whose part of the first `lanes` lanes lies inside the image, and gives them.
    #[inline(always)]
    pub(super) fn along_rows<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        shifted: Shifted,
        lanes: usize,
        later: &mut Prefetcher<'i>,
    ) -> Range<usize> {
        let (Shifted { columns, rows, spans, down }, layout) = (shifted, self.image.layout);
        let first = (self.column + columns) as isize - layout.rect.start[0] as isize;
        let start = first.min(0).unsigned_abs().div_ceil(LANES);
        let inside = (layout.rect.width() as isize - isize::from(spans[0]) - first).max(0) as usize;
        // The dead lanes of the last chunk may read on into the next row, if there is one.
        let has_row_below = rows[0].max(rows[1]) + 1 < layout.rect.height() && layout.rect.width() > LANES;
        let end = if has_row_below && inside >= lanes {
            lanes.div_ceil(LANES)
        } else {
            inside.min(lanes.next_multiple_of(LANES)) / LANES
        };
        if start >= end {
            return 0..0;
        }
        let skipped = (first + (start * LANES) as isize) as usize * layout.format.size();
        let offsets = [rows[0] * layout.stride + skipped, rows[1] * layout.stride + skipped];
        match spans {
            [false, false] => self.copy::<P>(frame, offsets[0], start..end, later),
            [true, false] => self.mix::<P, true, false>(frame, offsets, down, start..end),
            [false, true] => self.mix::<P, false, true>(frame, offsets, down, start..end),
            [true, true] => self.mix::<P, true, true>(frame, offsets, down, start..end),
        }
        start..end
    }

    /// How many bytes on the pixels of a later block lie.
    #[inline(always)]
    fn lookahead(&self, frame: &Frame) -> usize {
        let layout = self.image.layout;
        2 * if self.goes_down { layout.stride } else { LANES * layout.format.size() * frame.width }
    }

    #[inline(always)]
    fn copy<P: Pixels<S>>(&self, frame: &mut Frame, offset: usize, chunks: Range<usize>, later: &mut Prefetcher<'i>) {
        let (Texel::Packed(register), Format::RGBA8) = (self.sample.into, self.image.layout.format) else {
            return self.mix::<P, false, false>(frame, [offset; 2], 0.0, chunks);
        };
        let l = self.l;
        later.want(self.image.bytes, offset + self.lookahead(frame), 64 * chunks.len());
        let pixels = self.image.bytes[offset..][..64 * chunks.len()].as_chunks::<64>().0;
        for (chunk, pixels) in frame.register_mut(register, chunks.end)[chunks.start..].iter_mut().zip(pixels) {
            l.store(l.read(pixels), chunk);
        }
    }

    #[inline(never)]
    fn mix<P: Pixels<S>, const ACROSS: bool, const DOWN: bool>(
        &self,
        frame: &mut Frame,
        mut offsets: [usize; 2],
        down: f32,
        chunks: Range<usize>,
    ) {
        vectorized!(self.l, {
            let (l, sample, Image { bytes, layout, .. }) = (self.l, *self.sample, *self.image);
            let (this, ahead) = (Sampler { sample: &sample, ..*self }, self.lookahead(frame));
            let frame = &mut frame.reborrow();
            let size = layout.format.size();
            for chunk in chunks {
                l.prefetch_pixels(bytes, offsets[1] + ahead, size);
                let mut pixels = [[P::consecutive(l, layout.format, bytes, offsets[0]); 2]; 2];
                if ACROSS {
                    pixels[0][1] = P::consecutive(l, layout.format, bytes, offsets[0] + size);
                }
                if DOWN {
                    pixels[1][0] = P::consecutive(l, layout.format, bytes, offsets[1]);
                }
                if ACROSS && DOWN {
                    pixels[1][1] = P::consecutive(l, layout.format, bytes, offsets[1] + size);
                }
                if ACROSS || DOWN {
                    let across = if ACROSS { Some(this.weight_across(frame, chunk)) } else { None };
                    this.keep_blend(frame, chunk, pixels, across, DOWN.then_some(l.float(down)));
                } else {
                    this.keep(frame, chunk, pixels[0][0]);
                }
                offsets = [offsets[0] + LANES * size, offsets[1] + LANES * size];
            }
        })
    }
}
