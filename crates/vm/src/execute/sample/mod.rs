//! Sampling, held to [`Image::sample`](pixelbend_ir::image::Image::sample) bit for bit.

mod rows;
mod sampler;
mod scattered;
mod stencil;

use pixelbend_ir::image::PixelType;
use pixelbend_simd::{Channels, Chunk, LEAST_BYTES, Machine, Packed, Pixels};
pub use sampler::Sampler;
pub use stencil::Rows;

use super::frame::{Frame, Live};
use super::prefetch::Prefetcher;
use crate::code::Texel;

impl<'i, S: Machine> Sampler<'_, 'i, S> {
    /// `room` holds three registers' worth.
    #[inline(always)]
    pub fn run(&self, frame: &mut Frame, live: &Live, rows: &mut Rows, later: &mut Prefetcher<'i>, room: &mut [Chunk]) {
        if let (Texel::Channels(registers), Some(_)) = (self.sample.into, self.sample.planes) {
            registers.into_iter().flatten().for_each(|register| frame.point_home(register));
        }
        // Offsets are 32-bit lanes.
        if !(LEAST_BYTES..i32::MAX as usize / 2).contains(&self.image.bytes.len()) || self.image.layout.rect.is_empty()
        {
            self.lane_by_lane(frame, live);
        } else if self.image.layout.format.pixel_type == PixelType::U8 {
            self.run_as::<Packed<S>>(frame, live, rows, later, room);
        } else {
            self.run_as::<Channels<S>>(frame, live, rows, later, room);
        }
    }

    #[inline(always)]
    fn run_as<P: Pixels<S>>(
        &self,
        frame: &mut Frame,
        live: &Live,
        rows: &mut Rows,
        later: &mut Prefetcher<'i>,
        room: &mut [Chunk],
    ) {
        let mut done = 0..0;
        if let Some(shifted) = self.shifted(live.len) {
            if let (Texel::Channels(registers), Some(_)) = (self.sample.into, self.sample.planes)
                && self.through_planes::<P>(frame, rows, shifted, registers, &mut room[..live.len]).is_some()
            {
                return;
            }
            done = self.along_rows::<P>(frame, shifted, live.count, later);
        }
        for chunks in [0..done.start, done.end..live.len] {
            if !chunks.is_empty() {
                self.scattered::<P>(frame, live, chunks, room);
            }
        }
    }
}
