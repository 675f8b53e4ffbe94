//! What a kernel is drawn from, and into.

use fastrand::Rng;
use pixelbend_ir::Watchdog;
use pixelbend_ir::image::{Edge, Format, Layout, PixelType, Rect};

const PIXEL_TYPES: [PixelType; 4] = [PixelType::U8, PixelType::U16, PixelType::I16, PixelType::F32];

/// An input image for every input, and where and how to draw.
#[derive(Debug)]
pub struct Scene {
    pub(crate) input: Layout,
    pub(crate) edge: Edge,
    pub(crate) output: Layout,
    /// The most loop iterations for one pixel.
    pub iterations: u64,
    seed: u64,
}

/// With a gap between its rows, or none.
fn random_layout(rng: &mut Rng, format: Format, rect: Rect) -> Layout {
    let packed = Layout::packed(format, rect);
    Layout { stride: packed.stride + format.pixel_type.size() * rng.usize(..2) * 4, ..packed }
}

fn random_rect(rng: &mut Rng, [width, height]: [usize; 2], origin: i32) -> Rect {
    Rect::new(origin + rng.i32(-3..3), rng.i32(-2..2), rng.usize(1..=width), rng.usize(1..=height))
}

/// Half of them are RGBA.
fn random_format(rng: &mut Rng, pixel_type: PixelType) -> Format {
    Format { pixel_type, channels: if rng.bool() { 4 } else { rng.u8(1..=4) } }
}

impl Scene {
    /// With an output of at most so many pixels. Half of all outputs hold bytes, and most of the others floats.
    pub fn random(rng: &mut Rng, pixels: usize) -> Self {
        let others = [PixelType::F32, PixelType::F32, PixelType::U16, PixelType::I16];
        let pixel_type = if rng.bool() { PixelType::U8 } else { others[rng.usize(..others.len())] };
        let format = random_format(rng, pixel_type);
        Self::in_format(rng, pixels, format)
    }

    /// The same, with an output in this format.
    pub fn in_format(rng: &mut Rng, pixels: usize, format: Format) -> Self {
        let width = [3, 40, 150, 600, 2200][rng.usize(..5)].min(pixels);
        let height = (pixels / width).min(40);
        let origin = [0, 0, 0, -70, 4_194_280, 100_000_000][rng.usize(..6)];
        let input_type = if rng.bool() { PixelType::U8 } else { PIXEL_TYPES[rng.usize(..PIXEL_TYPES.len())] };
        let input_format = random_format(rng, input_type);
        let input_rect = random_rect(rng, [width + 40, height + 4], origin);
        let output_rect = random_rect(rng, [width, height], origin);
        Self {
            input: random_layout(rng, input_format, input_rect),
            edge: [Edge::Transparent, Edge::Clamp, Edge::Repeat][rng.usize(..3)],
            output: random_layout(rng, format, output_rect),
            iterations: Watchdog::default().iterations,
            seed: rng.u64(..),
        }
    }

    /// Every format that an output can have.
    pub fn formats() -> impl Iterator<Item = Format> {
        PIXEL_TYPES.into_iter().flat_map(|pixel_type| (1..=4).map(move |channels| Format { pixel_type, channels }))
    }

    /// The bytes of the input.
    pub(crate) fn pixels(&self) -> Vec<u8> {
        let mut rng = Rng::with_seed(self.seed);
        let mut bytes = vec![0; self.input.byte_len()];
        rng.fill(&mut bytes);
        for word in bytes.as_chunks_mut().0.iter_mut().filter(|_| self.input.format.pixel_type == PixelType::F32) {
            *word = [f32::NAN, f32::INFINITY, -0.0]
                .get(rng.usize(..60))
                .copied()
                .unwrap_or(rng.f32() * 1.5 - 0.25)
                .to_ne_bytes();
        }
        bytes
    }
}
