//! From the planes that generated code fills to the bytes of a canvas.

use std::ops::Range;

use pixelbend_ir::canvas::Canvas;
use pixelbend_ir::image::{Format, PixelType, Rect};
use pixelbend_simd::{Channel, Chunk, Encoder, LANES, Machine, Task, Wide};

use crate::layout::{MOST_LANES, TALL_ROWS};

/// The chunks that [`Output::room`] has.
pub const ROOM: usize = 8 * MOST_LANES / LANES;

/// One line of one output.
pub struct Output<'a> {
    pub planes: [&'a [Chunk]; 4],
    pub canvas: &'a mut dyn Canvas,
    /// The pixels that the lanes stand for.
    pub rect: Rect,
    /// The first column that is not in the canvas already.
    pub first: usize,
    /// The lanes of a group, if it spans several rows.
    pub tall_group: Option<usize>,
    pub room: &'a mut [Chunk],
}

impl Task for Output<'_> {
    type Output = ();

    fn run<S: Machine>(self, simd: S) {
        let Self { planes, canvas, rect, first, tall_group, room } = self;
        let (layout, (room, staging)) = (canvas.layout(), bytemuck::cast_slice_mut(room).split_at_mut(16 * MOST_LANES));
        let (format, size) = (layout.format, layout.format.size());
        let mut encode = |chunks: Range<usize>, bytes: &mut [u8], ahead| {
            let channels = std::array::from_fn(|channel| match format.pixel_type {
                PixelType::U8 => Channel::Bytes(&planes[0][chunks.clone()], channel as u8),
                _ => Channel::Floats(&planes[channel][chunks.clone()]),
            });
            Encoder { l: Wide(simd), channels, format }.encode(&mut bytes[..chunks.len() * LANES * size], ahead, room);
        };
        let Some(group) = tall_group else {
            let whole = if format == Format::RGBA8 { first / LANES } else { rect.width() / LANES };
            if format != Format::RGBA8 && whole > 0 {
                encode(0..whole, canvas.pixels(rect.start, whole * LANES), layout.stride);
            }
            if whole * LANES < rect.width() {
                encode(whole..rect.width().div_ceil(LANES), staging, 0);
                let rest = canvas
                    .pixels([rect.start[0] + (whole * LANES) as i32, rect.start[1]], rect.width() - whole * LANES);
                rest.copy_from_slice(&staging[..rest.len()]);
            }
            return;
        };
        let across = group / TALL_ROWS;
        encode(0..(rect.width().div_ceil(across) * group).div_ceil(LANES), staging, 0);
        for row in 0..rect.height() {
            let pixels = canvas.pixels([rect.start[0], rect.start[1] + row as i32], rect.width());
            let pieces = staging[row * across * size..].chunks(group * size);
            for (to, from) in pixels.chunks_mut(across * size).zip(pieces) {
                // A call of `memcpy` would take longer than these few bytes.
                let (blocks, rest) = to.as_chunks_mut::<16>();
                blocks.iter_mut().zip(from.as_chunks().0).for_each(|(to, from)| *to = *from);
                rest.iter_mut().zip(&from[16 * blocks.len()..]).for_each(|(to, from)| *to = *from);
            }
        }
    }
}
