//! Images in our own memory, which jobs read without a copy.

use std::sync::Arc;

use pixelbend_ir::image::{Format, Image, Layout, Rect};
use pixelbend_queue::Queue;

use crate::{Atlases, Buffer, Error};

/// Roughly how much of a copy a thread takes at a time.
const BAND_BYTES: usize = 256 << 10;
/// Waking a thread pays for itself with this much to copy.
const BYTES_PER_HELPER: usize = 2 << 20;
/// More would only compete for the memory bus.
const MOST_HELPERS: usize = 3;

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
    atlases: Atlases,
}

impl Texture {
    fn new(bytes: impl Into<Arc<Buffer>>, layout: Layout) -> Self {
        Self { bytes: bytes.into(), layout, atlases: Atlases::default() }
    }

    /// What has been drawn of its pixels as they are now.
    pub fn atlases(&self) -> &Atlases {
        &self.atlases
    }

    /// All zeros.
    pub fn blank(format: Format, rect: Rect) -> Result<Self, Error> {
        let layout = Layout::packed(format, rect);
        Ok(Self::new(Buffer::zeroed(layout.byte_len())?, layout))
    }

    /// One that may hold the pixels of an earlier texture, whose memory is quicker to fill than fresh pages.
    pub fn to_overwrite(format: Format, rect: Rect) -> Result<Self, Error> {
        let layout = Layout::packed(format, rect);
        Ok(Self::new(Buffer::for_copy(layout.byte_len())?, layout))
    }

    pub(crate) fn of_floats(bytes: Arc<Buffer>, rect: Rect) -> Self {
        Self::new(bytes, Layout::packed(Format::RGBA32F, rect))
    }

    /// A copy of an image, in its own format and with no gap between rows. Idle threads of `queue` help to make it.
    pub fn copy_of(image: Image, queue: Option<&Queue>) -> Result<Self, Error> {
        let layout = Layout::packed(image.layout.format, image.layout.rect);
        let mut bytes = Buffer::for_copy(layout.byte_len())?;
        let (row, stride) = (layout.row_len().max(1), image.layout.stride.max(1));
        let rows = BAND_BYTES.div_ceil(row);
        let bands = bytes.chunks_mut(rows * row).zip(image.bytes.chunks(rows.saturating_mul(stride)));
        let copy = |(to, from): (&mut [u8], &[u8])| {
            let (run, step) = if stride == row { (to.len(), to.len()) } else { (row, stride) };
            to.chunks_mut(run).zip(from.chunks(step)).for_each(|(to, from)| to.copy_from_slice(&from[..run]));
        };
        match (queue, (layout.byte_len() / BYTES_PER_HELPER).min(MOST_HELPERS)) {
            (Some(queue), helpers @ 1..) => queue.share(helpers, bands, copy),
            _ => bands.for_each(copy),
        }
        Ok(Self::new(bytes, layout))
    }

    /// Likewise, of an image whose channels may have to be decoded.
    pub fn decoded(image: Image, encoding: Encoding) -> Result<Self, Error> {
        if encoding == Encoding::default() {
            return Self::copy_of(image, None);
        }
        let mut texture = Self::blank(image.layout.format, image.layout.rect)?;
        texture.write(image, encoding).map(|_| texture)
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
        self.atlases = Atlases::default();
        if Arc::get_mut(&mut self.bytes).is_none() {
            self.bytes = Arc::new(Buffer::copy_of(&self.bytes)?);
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
