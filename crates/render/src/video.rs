//! Video frames: 8-bit Y'CbCr in the studio range, as cameras and decoders give it.

use pixelbend_ir::image::{Format, Rect};

use crate::{Error, Texture};

/// How the samples of a frame are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VideoFormat {
    /// Y, Cb, Y, Cr for each two pixels of a row.
    Yuy2,
    /// A plane of Y, then planes of Cb and Cr at half the width and height.
    I420,
}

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
    /// Whether its colours follow BT.709 and not BT.601.
    pub is_bt709: bool,
}

impl Video<'_> {
    /// The bytes that a frame of this shape takes.
    pub fn byte_len(&self) -> usize {
        if self.rect.is_empty() { 0 } else { self.places(self.rect.width() - 1, self.rect.height() - 1)[2] + 1 }
    }

    /// Where a pixel's Y, Cb and Cr lie.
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
        let (red_share, blue_share) = if self.is_bt709 { (0.2126, 0.0722) } else { (0.299, 0.114) };
        let green_share = 1.0 - red_share - blue_share;
        let mut texture = Texture::blank(Format::RGBA8, self.rect)?;
        for (y, row) in texture.bytes_mut()?.chunks_mut(4 * self.rect.width().max(1)).enumerate() {
            for (x, pixel) in row.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let [luma, cb, cr] = self.places(x, y).map(|place| f32::from(self.bytes[place]));
                let luma = (luma - 16.0) * (255.0 / 219.0);
                let red = luma + (cr - 128.0) * (255.0 / 112.0 * (1.0 - red_share));
                let blue = luma + (cb - 128.0) * (255.0 / 112.0 * (1.0 - blue_share));
                let green = (luma - red_share * red - blue_share * blue) * (1.0 / green_share);
                *pixel = [red, green, blue, 255.0].map(|level| (level + 0.5) as u8);
            }
        }
        Ok(texture)
    }
}
