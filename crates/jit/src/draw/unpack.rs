//! Copies part of an image's row, with what lies beyond its edges, in the form that generated code loads.

use pixelbend_ir::image::{Edge, Format, Image, PixelType};
use pixelbend_ir::lanes::Lanes;
use pixelbend_simd::{Channels, LANES, Machine, Packed, Pixels, Task, Wide, vectorized};

use crate::layout::{PLANE_BYTES, PLANES};

pub struct Unpack<'a> {
    pub image: &'a Image<'a>,
    /// Counted from the image's first, like the column. With none, all is transparent.
    pub row: Option<usize>,
    pub column: i64,
    pub len: usize,
    /// A bit for each plane to fill. With none, pixels become words.
    pub planes: Option<u8>,
    /// It has room for a chunk more than `len`.
    pub into: &'a mut [u8],
}

impl Task for Unpack<'_> {
    type Output = ();

    fn run<S: Machine>(mut self, simd: S) {
        let (width, mut done) = (self.image.layout.rect.width() as i64, 0);
        while done < self.len {
            let (column, left) = (self.column + done as i64, self.len - done);
            let column = if self.image.edge == Edge::Repeat { column.rem_euclid(width) } else { column };
            let Some(row) = self.row else { return self.fill(0, left, [0.0; 4]) };
            let offset =
                row * self.image.layout.stride + column.clamp(0, width - 1) as usize * self.image.layout.format.size();
            let count = match column {
                ..0 => left.min(column.unsigned_abs() as usize),
                _ if column >= width => left,
                _ => left.min((width - column) as usize),
            };
            let (l, format, run) = (Wide(simd), self.image.layout.format, [done, count, offset]);
            match (format.pixel_type, format.channels) {
                _ if !(0..width).contains(&column) => {
                    let is_clamped = self.image.edge == Edge::Clamp;
                    self.fill(done, count, if is_clamped { format.read(&self.image.bytes[offset..]) } else { [0.0; 4] })
                }
                (PixelType::U8, 4) => self.convert::<S, Packed<S>>(l, run, || Format::RGBA8),
                (PixelType::U8, 3) => self.convert::<S, Packed<S>>(l, run, || Format { channels: 3, ..Format::RGBA8 }),
                (PixelType::U8, _) => self.convert::<S, Packed<S>>(l, run, || format),
                (PixelType::F32, 4) => self.convert::<S, Channels<S>>(l, run, || Format::RGBA32F),
                _ => self.convert::<S, Channels<S>>(l, run, || format),
            }
            done += count;
        }
    }
}

impl Unpack<'_> {
    fn fill(&mut self, first: usize, count: usize, [r, g, b, a]: [f32; 4]) {
        let mut fill =
            |plane: usize, word| self.into[plane * PLANE_BYTES + 4 * first..].as_chunks_mut().0[..count].fill(word);
        let Some(planes) = self.planes else {
            return fill(0, [r, g, b, a].map(|channel| (channel * 255.0 + 0.5) as u8));
        };
        let values: [_; PLANES] = [r, g, b, a, r * a, g * a, b * a];
        (0..PLANES).filter(|plane| planes >> plane & 1 == 1).for_each(|plane| fill(plane, values[plane].to_ne_bytes()));
    }

    /// Whole chunks may run on past `count`. What comes next overwrites that. The format is a closure, so that
    /// the usual ones have loops of their own.
    #[inline(never)]
    fn convert<S: Machine, P: Pixels<S>>(
        &mut self,
        l: Wide<S>,
        [first, count, offset]: [usize; 3],
        format: impl Fn() -> Format,
    ) {
        let (Image { bytes, layout, .. }, planes) = (*self.image, self.planes);
        let (size, into) = (layout.format.size(), &mut self.into[4 * first..]);
        let chunks = count.div_ceil(LANES).min((bytes.len() - offset) / (LANES * size));
        vectorized!(l, {
            let (format, size) = (format(), format().size());
            for chunk in 0..chunks {
                let (offset, into) = (offset + chunk * LANES * size, &mut into[4 * LANES * chunk..]);
                l.prefetch_pixels(bytes, offset + 2 * layout.stride, size);
                let pixels = P::consecutive(l, format, bytes, offset);
                let Some(planes) = planes else {
                    l.write(pixels.packed().expect("only bytes are read as words"), into);
                    continue;
                };
                let (into, alpha) = (&mut into[..(PLANES - 1) * PLANE_BYTES + 4 * LANES], pixels.channel(l, 3));
                // Written out, so that each channel's number is a constant.
                macro_rules! colours {
                    ($($channel:literal)*) => {$(
                        let colour = pixels.channel(l, $channel);
                        if planes >> $channel & 1 == 1 {
                            l.write(l.bits(colour), &mut into[$channel * PLANE_BYTES..]);
                        }
                        if planes >> (4 + $channel) & 1 == 1 {
                            l.write(l.bits(colour * alpha), &mut into[(4 + $channel) * PLANE_BYTES..]);
                        }
                    )*};
                }
                colours!(0 1 2);
                l.write(l.bits(alpha), &mut into[3 * PLANE_BYTES..]);
            }
        });
        for pixel in chunks * LANES..count {
            self.fill(first + pixel, 1, layout.format.read(&bytes[offset + pixel * size..]));
        }
    }
}
