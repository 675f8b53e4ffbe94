//! Samples that share their rows with others, as those of a blur do.
//!
//! Each row is unpacked once, into one plane of floats for each channel. A sample's registers then point into the
//! planes, and nothing is copied. Blocks go down a strip, so all but one of the rows are there from the last block.

use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Chunk, LANES, Machine, Pixels, vectorized};

use super::rows::Shifted;
use super::sampler::{Sampler, blend};
use crate::execute::frame::Frame;
use crate::operand::Vector;

/// The most rows that are kept. Samples of any further ones unpack for themselves.
const MOST_ROWS: usize = 64;

/// A stretch of one row, which reaches a chunk past its block on both sides.
#[derive(Clone, Copy, Default, PartialEq)]
struct Stretch {
    image: u32,
    row: u32,
    /// The first pixel's column.
    start: i32,
    chunks: u32,
}

/// Which rows lie unpacked behind the registers of a frame.
pub struct Rows {
    stretches: [Stretch; MOST_ROWS],
    /// The latest block that used each.
    used: [u64; MOST_ROWS],
    len: usize,
    block: u64,
    /// The first word of all planes, and the words in each.
    first: usize,
    plane: usize,
}

impl Rows {
    /// The words that it takes beside registers of `width` chunks.
    pub fn size(width: usize) -> usize {
        MOST_ROWS * 4 * (width + 2) * LANES
    }

    pub fn new(first: usize, width: usize) -> Self {
        let (stretches, used) = ([Stretch::default(); MOST_ROWS], [0; MOST_ROWS]);
        Self { stretches, used, len: 0, block: 0, first, plane: (width + 2) * LANES }
    }

    pub fn next_block(&mut self) {
        self.block += 1;
    }

    /// The first word of a stretch, and whether it is unpacked already.
    #[inline(always)]
    fn find(&mut self, stretch: Stretch) -> Option<(usize, bool)> {
        let found = self.stretches[..self.len].iter().position(|&known| known == stretch);
        // Registers may point into a row of this block, and one of the last block is likely to be wanted again.
        let index = found.or_else(|| self.used[..self.len].iter().position(|&used| used + 1 < self.block));
        let index = index.or((self.len < MOST_ROWS).then_some(self.len))?;
        (self.stretches[index], self.used[index], self.len) = (stretch, self.block, self.len.max(index + 1));
        Some((self.first + index * 4 * self.plane, found.is_some()))
    }
}

impl<S: Machine> Sampler<'_, '_, S> {
    /// Samples as many chunks as `room` has, unless their rows do not fit. The registers are at home.
    #[inline(always)]
    pub(super) fn through_planes<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        rows: &mut Rows,
        shifted: Shifted,
        registers: [Option<Vector>; 4],
        room: &mut [Chunk],
    ) -> Option<()> {
        // Shifts from -16 to 15 share a stretch, and so on.
        let start = ((shifted.columns + LANES as i32) & -(2 * LANES as i32)) - LANES as i32;
        let (image, chunks) = (self.sample.image, room.len() as u32 + 2);
        let mut places = [0; 2];
        for index in 0..1 + usize::from(shifted.spans[1]) {
            let stretch = Stretch { image, row: shifted.rows[index] as u32, start: self.column + start, chunks };
            let (first, is_ready) = rows.find(stretch)?;
            if !is_ready {
                self.unpack::<P>(stretch, &mut frame.words[first..][..4 * rows.plane]);
            }
            places[index..].fill(first + (shifted.columns - start) as usize);
        }
        if shifted.spans[0] {
            for (chunk, weights) in room.iter_mut().enumerate() {
                self.l.store(self.l.bits(self.weight_across(frame, chunk)), weights);
            }
        }
        let weights = (&*room, shifted.down);
        for (channel, register) in registers.into_iter().enumerate() {
            let Some(register) = register else { continue };
            let places = [places[0] + channel * rows.plane, places[1] + channel * rows.plane];
            match shifted.spans {
                [false, false] => frame.point(register, places[0]),
                [true, false] => self.blend_planes::<P, true, false>(frame, register, places, weights),
                [false, true] => self.blend_planes::<P, false, true>(frame, register, places, weights),
                [true, true] => self.blend_planes::<P, true, true>(frame, register, places, weights),
            }
        }
        Some(())
    }

    #[inline(never)]
    fn unpack<P: Pixels<S>>(&self, stretch: Stretch, planes: &mut [i32]) {
        vectorized!(self.l, {
            let (l, bytes, layout, wanted) =
                (self.l, self.image.bytes, self.image.layout, self.sample.planes.unwrap_or_default());
            let planes: &mut [Chunk] = bytemuck::cast_slice_mut(planes);
            let (plane, size) = (planes.len() / 4, layout.format.size());
            for chunk in 0..stretch.chunks as usize {
                let column = stretch.start + (chunk * LANES) as i32;
                let pixels = if layout.rect.start[0] <= column && column + LANES as i32 <= layout.rect.end[0] {
                    let offset = stretch.row as usize * layout.stride + (column - layout.rect.start[0]) as usize * size;
                    l.prefetch_pixels(bytes, offset + 2 * layout.stride, size);
                    P::consecutive(l, layout.format, bytes, offset)
                } else {
                    self.across_edge::<P>(column, stretch.row as i32)
                };
                for (channel, is_wanted) in wanted.into_iter().enumerate() {
                    if is_wanted {
                        l.store(l.bits(pixels.channel(l, channel)), &mut planes[channel * plane + chunk]);
                    }
                }
            }
        })
    }

    /// Fills a register from the planes at two places, given the weights of the later column and row.
    #[inline(never)]
    fn blend_planes<P: Pixels<S>, const ACROSS: bool, const DOWN: bool>(
        &self,
        frame: &mut Frame,
        register: Vector,
        [above, below]: [usize; 2],
        (across, down): (&[Chunk], f32),
    ) {
        let (l, home, words) = (self.l, frame.place(register), across.len() * LANES);
        let (registers, planes) = frame.words.split_at_mut(frame.size());
        let first = registers.len();
        let results: &mut [Chunk] = bytemuck::cast_slice_mut(&mut registers[home..][..words]);
        let [top_left, top_right, bottom_left, bottom_right] = [above, above + 1, below, below + 1]
            .map(|place| bytemuck::cast_slice::<_, Chunk>(&planes[place - first..][..words]));
        vectorized!(l, {
            for (chunk, (result, across)) in results.iter_mut().zip(across).enumerate() {
                macro_rules! row {
                    ($left:ident, $right:ident) => {{
                        let left = l.floats(&$left[chunk]);
                        if ACROSS { blend::<S, P>(l, left, l.floats(&$right[chunk]), l.floats(across)) } else { left }
                    }};
                }
                let top = row!(top_left, top_right);
                let value =
                    if DOWN { blend::<S, P>(l, top, row!(bottom_left, bottom_right), l.float(down)) } else { top };
                l.store(l.bits(value), result);
            }
        })
    }
}
