//! Video frames: 8-bit Y'CbCr in the studio range, as cameras and decoders give it.
//!
//! The loops are written so that the compiler makes SIMD of them: pairs of pixels, no branch, and no saturating cast.

use pixelbend_ir::image::{Format, Rect};
use pixelbend_simd::SimdLevel;

use crate::{Error, Texture};

/// How the samples of a frame are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VideoFormat {
    /// Y, Cb, Y, Cr for each two pixels of a row.
    Yuy2,
    /// A plane of Y, then planes of Cb and Cr at half the width and height.
    I420,
}

/// The shares of red and of blue in luma.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matrix(pub [f32; 2]);

/// One frame.
#[derive(Clone, Copy, Debug)]
pub struct Video<'a> {
    /// At least [`Self::byte_len`] bytes.
    pub bytes: &'a [u8],
    /// How they are arranged.
    pub format: VideoFormat,
    /// Its pixels.
    pub rect: Rect,
    /// Bytes from one row of Y to the next. The rows of I420's other planes have half, rounded up.
    pub stride: usize,
    /// How its colours are coded.
    pub matrix: Matrix,
}

/// The nearest byte, with halves going up.
#[inline(always)]
fn byte(level: f32) -> u32 {
    const WHOLE: f32 = (1 << 23) as f32;
    let raised = level + 0.5;
    let above = if raised > 0.0 { raised } else { 0.0 };
    let bounded = if above < 255.0 { above } else { 255.0 };
    let nearest = bounded + WHOLE;
    (nearest.to_bits() & 0xff) - u32::from(nearest - WHOLE > bounded)
}

impl Matrix {
    #[inline(always)]
    fn rgba(self, [luma, cb, cr]: [u8; 3]) -> [u8; 4] {
        let [red_share, blue_share] = self.0;
        let luma = (f32::from(luma) - 16.0) * (255.0 / 219.0);
        let red = luma + (f32::from(cr) - 128.0) * (255.0 / 112.0 * (1.0 - red_share));
        let blue = luma + (f32::from(cb) - 128.0) * (255.0 / 112.0 * (1.0 - blue_share));
        let green = (luma - red_share * red - blue_share * blue) * (1.0 / (1.0 - red_share - blue_share));
        (byte(red) | byte(green) << 8 | byte(blue) << 16 | 0xff << 24).to_le_bytes()
    }

    /// Luma, and how far blue and red lie from it, for a pixel laid on `background`.
    #[inline(always)]
    fn differences(self, pixel: [u8; 4], background: [f32; 3]) -> [f32; 3] {
        let ([red_share, blue_share], word) = (self.0, u32::from_le_bytes(pixel));
        let level = |channel: usize| (word >> (8 * channel) & 0xff) as i32 as f32;
        let clear = (255.0 - level(3)) * (1.0 / 255.0);
        let laid = |channel: usize| level(channel) + (background[channel] - level(channel)) * clear;
        let luma = red_share * laid(0) + (1.0 - red_share - blue_share) * laid(1) + blue_share * laid(2);
        [luma, laid(2) - luma, laid(0) - luma]
    }

    /// Converts RGBA bytes to I420 with no gap between rows. The width and the height are even.
    pub fn encode(self, rgba: &[u8], width: usize, background: [f32; 3], frame: &mut [u8]) {
        let (luma, chroma) = frame.split_at_mut(rgba.len() / 4);
        let (cb, cr) = chroma.split_at_mut(rgba.len() / 16);
        let chroma = cb.chunks_exact_mut(width / 2).zip(cr.chunks_exact_mut(width / 2));
        let rows = rgba.chunks_exact(8 * width).zip(luma.chunks_exact_mut(2 * width)).zip(chroma);
        SimdLevel::chosen().vectorize(
            #[inline(always)]
            || {
                for ((rgba, luma), (cb, cr)) in rows {
                    let ((top, bottom), (upper, lower)) = (rgba.split_at(4 * width), luma.split_at_mut(width));
                    self.encode_rows([top, bottom], background, upper, lower, cb, cr);
                }
            },
        );
    }

    #[inline(always)]
    fn encode_rows(
        self,
        rgba: [&[u8]; 2],
        under: [f32; 3],
        upper: &mut [u8],
        lower: &mut [u8],
        cb: &mut [u8],
        cr: &mut [u8],
    ) {
        let [top, bottom] = [rgba[0].as_chunks().0.as_chunks::<2>().0, rgba[1].as_chunks().0.as_chunks::<2>().0];
        let luma = upper.as_chunks_mut::<2>().0.iter_mut().zip(lower.as_chunks_mut::<2>().0);
        let [red_scale, blue_scale] = self.0.map(|share| 112.0 / 255.0 / 4.0 / (1.0 - share));
        for (((top, bottom), (upper, lower)), (cb, cr)) in top.iter().zip(bottom).zip(luma).zip(cb.iter_mut().zip(cr)) {
            let (a, b) = (self.differences(top[0], under), self.differences(top[1], under));
            let (c, d) = (self.differences(bottom[0], under), self.differences(bottom[1], under));
            let coded = |luma: f32| byte(16.0 + luma * (219.0 / 255.0)) as u8;
            (*upper, *lower) = ([coded(a[0]), coded(b[0])], [coded(c[0]), coded(d[0])]);
            *cb = byte(128.0 + (a[1] + b[1] + c[1] + d[1]) * blue_scale) as u8;
            *cr = byte(128.0 + (a[2] + b[2] + c[2] + d[2]) * red_scale) as u8;
        }
    }
}

impl Video<'_> {
    /// The bytes that a frame of this shape takes.
    pub fn byte_len(&self) -> usize {
        if self.rect.is_empty() { 0 } else { self.places(self.rect.width() - 1, self.rect.height() - 1)[2] + 1 }
    }

    /// Where a pixel's Y, Cb and Cr lie.
    #[inline(always)]
    fn places(&self, x: usize, y: usize) -> [usize; 3] {
        let row = y * self.stride;
        match self.format {
            VideoFormat::Yuy2 => [row + 2 * x, row + x / 2 * 4 + 1, row + x / 2 * 4 + 3],
            VideoFormat::I420 => {
                let (height, half_stride) = (self.rect.height(), self.stride.div_ceil(2));
                let blue = height * self.stride + y / 2 * half_stride + x / 2;
                [row + x, blue, blue + height.div_ceil(2) * half_stride]
            }
        }
    }

    /// The frame as opaque RGBA.
    pub fn decode(&self) -> Result<Texture, Error> {
        let mut texture = Texture::to_overwrite(Format::RGBA8, self.rect)?;
        let rows = texture.bytes_mut()?.as_chunks_mut().0.chunks_mut(self.rect.width().max(1));
        SimdLevel::chosen().vectorize(
            #[inline(always)]
            || {
                for (y, row) in rows.enumerate() {
                    self.decode_row(y, row);
                }
            },
        );
        Ok(texture)
    }

    #[inline(always)]
    fn decode_row(&self, y: usize, row: &mut [[u8; 4]]) {
        let ((pairs, odd), matrix) = (row.as_chunks_mut::<2>(), self.matrix);
        if let [last] = odd {
            *last = matrix.rgba(self.places(2 * pairs.len(), y).map(|place| self.bytes[place]));
        }
        let [luma, cb, cr] = self.places(0, y).map(|place| &self.bytes[place..]);
        if self.format == VideoFormat::Yuy2 {
            for (pair, &[left, cb, right, cr]) in pairs.iter_mut().zip(luma.as_chunks().0) {
                *pair = [matrix.rgba([left, cb, cr]), matrix.rgba([right, cb, cr])];
            }
        } else {
            for ((pair, &[left, right]), (&cb, &cr)) in pairs.iter_mut().zip(luma.as_chunks().0).zip(cb.iter().zip(cr))
            {
                *pair = [matrix.rgba([left, cb, cr]), matrix.rgba([right, cb, cr])];
            }
        }
    }
}
