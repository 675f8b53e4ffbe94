//! Images in our own memory, which jobs read without a copy.

use std::sync::Arc;

use pixelbend_ir::image::{Format, Image, Layout, Rect};

use crate::{Buffer, Error};

/// How a source's channels differ from the straight RGBA that kernels see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Encoding {
    /// Blue comes first.
    pub is_bgr: bool,
    /// Colour has been multiplied by alpha.
    pub is_premultiplied: bool,
}

/// Pixels that are copied on write, so that a clone keeps what it had.
#[derive(Clone, Debug)]
pub struct Texture {
    bytes: Arc<Buffer>,
    layout: Layout,
}

impl Texture {
    /// All zeros.
    pub fn blank(format: Format, rect: Rect) -> Result<Self, Error> {
        let layout = Layout::packed(format, rect);
        Ok(Self { bytes: Arc::new(Buffer::zeroed(layout.byte_len())?), layout })
    }

    pub(crate) fn of_floats(bytes: Arc<Buffer>, rect: Rect) -> Self {
        Self { bytes, layout: Layout::packed(Format::RGBA32F, rect) }
    }

    /// A copy of an image, in its own format and with no gap between rows.
    pub fn copy_of(image: Image, encoding: Encoding) -> Result<Self, Error> {
        let layout = Layout::packed(image.layout.format, image.layout.rect);
        if encoding != Encoding::default() {
            let mut texture = Self::blank(layout.format, layout.rect)?;
            return texture.write(image, encoding).map(|_| texture);
        }
        let bytes = if layout == image.layout {
            Buffer::gathered(layout.byte_len(), [&image.bytes[..layout.byte_len()]])
        } else {
            let rows = image.bytes.chunks(image.layout.stride.max(1)).take(layout.rect.height());
            Buffer::gathered(layout.byte_len(), rows.map(|row| &row[..layout.row_len()]))
        };
        Ok(Self { bytes: Arc::new(bytes?), layout })
    }

    /// How its bytes are laid out.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Its bytes as they are now.
    pub fn bytes(&self) -> &Arc<Buffer> {
        &self.bytes
    }

    /// Its bytes, copied first if a clone shares them.
    pub fn bytes_mut(&mut self) -> Result<&mut [u8], Error> {
        if Arc::get_mut(&mut self.bytes).is_none() {
            self.bytes = Arc::new(Buffer::gathered(self.bytes.len(), [&self.bytes[..]])?);
        }
        Ok(Arc::get_mut(&mut self.bytes).expect("nothing shares a new copy"))
    }

    /// Overwrites the pixels that `patch` covers, and gives their rectangle.
    pub fn write(&mut self, patch: Image, encoding: Encoding) -> Result<Rect, Error> {
        let (to, from) = (self.layout, patch.layout);
        let rect = to.rect.intersect(from.rect);
        let bytes = self.bytes_mut()?;
        for y in rect.start[1]..rect.end[1] {
            let source = &patch.bytes[from.offset([rect.start[0], y])..][..rect.width() * from.format.size()];
            let target = &mut bytes[to.offset([rect.start[0], y])..][..rect.width() * to.format.size()];
            if from.format != to.format || encoding.is_premultiplied {
                for (source, target) in
                    source.chunks_exact(from.format.size()).zip(target.chunks_exact_mut(to.format.size()))
                {
                    to.format.write(encoding.decode(from.format.read(source)), target);
                }
                continue;
            }
            target.copy_from_slice(source);
            if encoding.is_bgr && to.format.channels >= 3 {
                let size = to.format.pixel_type.size();
                for pixel in target.chunks_exact_mut(to.format.size()) {
                    (0..size).for_each(|byte| pixel.swap(byte, 2 * size + byte));
                }
            }
        }
        Ok(rect)
    }
}

impl Encoding {
    fn decode(self, [first, green, third, alpha]: [f32; 4]) -> [f32; 4] {
        let colour = if self.is_bgr { [third, green, first] } else { [first, green, third] };
        let [red, green, blue] =
            colour.map(|channel| if self.is_premultiplied && alpha != 0.0 { channel / alpha } else { channel });
        [red, green, blue, alpha]
    }
}
