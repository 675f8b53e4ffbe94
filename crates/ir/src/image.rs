//! Pixel buffers, and the plain definition of reading and writing them.

pub use crate::edge::{Edge, Located};
use crate::lanes::Single;

/// How one channel is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PixelType {
    /// 0 to 255.
    U8,
    /// 0 to 65,535.
    U16,
    /// 0 to 32,767. Negative values can be read but are never written.
    I16,
    /// Any float, never clamped.
    F32,
}

/// How one pixel is stored: grey, grey and alpha, RGB or RGBA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Format {
    /// The type of each channel.
    pub pixel_type: PixelType,
    /// 1 to 4.
    pub channels: u8,
}

/// How a sample between pixel centres is formed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    /// The pixel that the point lies in.
    Nearest,
    /// A blend of the four centres around it.
    Linear,
}

/// Whole pixels from `start` up to but not including `end`, both as `[x, y]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column and row.
    pub start: [i32; 2],
    /// Just past the last.
    pub end: [i32; 2],
}

/// No image reaches further than this from the origin, so coordinate sums never overflow.
pub const MAX_COORDINATE: i32 = 1 << 29;
/// Sample coordinates are cut off here, far outside any image.
pub const HUGE_COORDINATE: f32 = (1 << 30) as f32;

/// Where the pixels of a buffer lie, on the plane and in its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// How each pixel is stored.
    pub format: Format,
    /// The pixels that it holds.
    pub rect: Rect,
    /// Bytes from one row to the next.
    pub stride: usize,
}

/// Pixels to read.
#[derive(Clone, Copy, Debug)]
pub struct Image<'a> {
    /// At least [`Layout::byte_len`] bytes, aligned or not.
    pub bytes: &'a [u8],
    /// How to read them.
    pub layout: Layout,
    /// What to read beyond them.
    pub edge: Edge,
}

impl PixelType {
    /// Bytes per channel.
    pub const fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::F32 => 4,
        }
    }

    /// The stored value that stands for 1.0.
    pub const fn full_scale(self) -> f32 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65535.0,
            Self::I16 => 32767.0,
            Self::F32 => 1.0,
        }
    }

    /// The channel at the start of `bytes`.
    #[inline(always)]
    pub fn read(self, bytes: &[u8]) -> f32 {
        let stored = match self {
            Self::U8 => f32::from(bytes[0]),
            Self::U16 => f32::from(u16::from_ne_bytes([bytes[0], bytes[1]])),
            Self::I16 => f32::from(i16::from_ne_bytes([bytes[0], bytes[1]])),
            Self::F32 => return f32::from_ne_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        };
        stored * (1.0 / self.full_scale())
    }

    /// Stores a channel at the start of `bytes`. Every NaN is stored as the same one.
    pub fn write(self, value: f32, bytes: &mut [u8]) {
        let level = (value.clamp(0.0, 1.0) * self.full_scale()).round_ties_even() as u16;
        match self {
            Self::U8 => bytes[0] = level as u8,
            Self::U16 | Self::I16 => bytes[..2].copy_from_slice(&level.to_ne_bytes()),
            Self::F32 => bytes[..4].copy_from_slice(&if value.is_nan() { f32::NAN } else { value }.to_ne_bytes()),
        }
    }
}

impl Format {
    /// Four bytes, as in an `ImageData`.
    pub const RGBA8: Self = Self { pixel_type: PixelType::U8, channels: 4 };
    /// Four floats, as between the nodes of a graph.
    pub const RGBA32F: Self = Self { pixel_type: PixelType::F32, channels: 4 };

    /// Bytes per pixel.
    pub const fn size(self) -> usize {
        self.pixel_type.size() * self.channels as usize
    }

    /// Which of red, green, blue and alpha a pixel of so many channels holds.
    pub const fn held(channels: u8) -> &'static [usize] {
        match channels {
            1 => &[0],
            2 => &[0, 3],
            3 => &[0, 1, 2],
            _ => &[0, 1, 2, 3],
        }
    }

    /// Red, green, blue and alpha from the one to four channels of a pixel.
    #[inline(always)]
    pub fn expand<T: Copy>(channels: &[T], opaque: T) -> [T; 4] {
        match *channels {
            [grey] => [grey, grey, grey, opaque],
            [grey, alpha] => [grey, grey, grey, alpha],
            [r, g, b] => [r, g, b, opaque],
            _ => [channels[0], channels[1], channels[2], channels[3]],
        }
    }

    /// The pixel at the start of `bytes`.
    pub fn read(self, bytes: &[u8]) -> [f32; 4] {
        let mut stored = [0.0; 4];
        for (channel, bytes) in stored.iter_mut().zip(bytes[..self.size()].chunks(self.pixel_type.size())) {
            *channel = self.pixel_type.read(bytes);
        }
        Self::expand(&stored[..self.channels.into()], 1.0)
    }

    /// Stores a pixel at the start of `bytes`.
    pub fn write(self, rgba: [f32; 4], bytes: &mut [u8]) {
        for (&channel, bytes) in Self::held(self.channels).iter().zip(bytes.chunks_mut(self.pixel_type.size())) {
            self.pixel_type.write(rgba[channel], bytes);
        }
    }
}

impl Rect {
    /// The whole plane.
    pub const EVERYWHERE: Self = Self { start: [-MAX_COORDINATE; 2], end: [MAX_COORDINATE; 2] };

    /// From a corner and a size.
    pub fn new(x: i32, y: i32, width: usize, height: usize) -> Self {
        Self { start: [x, y], end: [x + width as i32, y + height as i32] }
    }

    /// Pixels along x (axis 0) or y (axis 1).
    pub fn len(self, axis: usize) -> usize {
        (self.end[axis] - self.start[axis]).max(0) as usize
    }

    /// Pixels in a row.
    pub fn width(self) -> usize {
        self.len(0)
    }

    /// Pixels in a column.
    pub fn height(self) -> usize {
        self.len(1)
    }

    /// Pixels in all.
    pub fn area(self) -> usize {
        self.width() * self.height()
    }

    /// Whether it holds no pixel.
    pub fn is_empty(self) -> bool {
        self.area() == 0
    }

    /// The pixels that are in both.
    pub fn intersect(self, other: Self) -> Self {
        let start = [0, 1].map(|axis| self.start[axis].max(other.start[axis]));
        let common = Self { start, end: [0, 1].map(|axis| self.end[axis].min(other.end[axis])) };
        if common.is_empty() { Self::default() } else { common }
    }

    /// The smallest rectangle around both.
    pub fn union(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let start = [0, 1].map(|axis| self.start[axis].min(other.start[axis]));
        Self { start, end: [0, 1].map(|axis| self.end[axis].max(other.end[axis])) }
    }

    /// Whether it holds every pixel of `other`.
    pub fn contains(self, other: Self) -> bool {
        other.is_empty() || self.intersect(other) == other
    }

    /// Covers it with rectangles of at most `[width, height]`, row by row.
    pub fn tiles(self, size: [usize; 2]) -> impl Iterator<Item = Self> {
        (0..self.tile_count(size)).map(move |index| self.tile(size, index))
    }

    /// How many [`Self::tiles`] there are.
    pub fn tile_count(self, size: [usize; 2]) -> usize {
        self.width().div_ceil(size[0]) * self.height().div_ceil(size[1])
    }

    /// One of the [`Self::tiles`].
    pub fn tile(self, [width, height]: [usize; 2], index: usize) -> Self {
        let across = self.width().div_ceil(width);
        let (left, top) = (index % across * width, index / across * height);
        let (x, y) = (self.start[0] + left as i32, self.start[1] + top as i32);
        Self::new(x, y, width.min(self.width() - left), height.min(self.height() - top))
    }
}

impl Layout {
    /// With no gap between rows.
    pub fn packed(format: Format, rect: Rect) -> Self {
        Self { format, rect, stride: rect.width() * format.size() }
    }

    /// Bytes in the pixels of one row.
    pub fn row_len(&self) -> usize {
        self.rect.width() * self.format.size()
    }

    /// Bytes from the first pixel to the end of the last.
    pub fn byte_len(&self) -> usize {
        if self.rect.is_empty() {
            0
        } else {
            (self.rect.height() - 1).saturating_mul(self.stride).saturating_add(self.row_len())
        }
    }

    /// Where the bytes of a pixel inside [`Self::rect`] begin.
    pub fn offset(&self, [x, y]: [i32; 2]) -> usize {
        (y - self.rect.start[1]) as usize * self.stride + (x - self.rect.start[0]) as usize * self.format.size()
    }
}

impl Image<'_> {
    /// The column (axis 0) or row (axis 1) that is read for the pixel `step` past the one at `coordinate`, counted
    /// from the image's first. There is none for NaN, or where a repeat is too far out to have a place.
    #[inline]
    pub fn locate(&self, axis: usize, coordinate: f32, step: i32) -> Option<usize> {
        let len = self.layout.rect.len(axis) as i32;
        if coordinate.is_nan() || len == 0 {
            return None;
        }
        let pixel = coordinate.floor().clamp(-HUGE_COORDINATE, HUGE_COORDINATE) as i32;
        let index = pixel + step - self.layout.rect.start[axis];
        let located = self.edge.locate(Single, coordinate, index, len - 1);
        located.exists.then_some(located.index as usize)
    }

    fn texel(&self, [x, y]: [f32; 2], [right, down]: [i32; 2]) -> [f32; 4] {
        let Layout { format, stride, .. } = self.layout;
        match (self.locate(0, x, right), self.locate(1, y, down)) {
            (Some(column), Some(row)) => format.read(&self.bytes[row * stride + column * format.size()..]),
            _ => [0.0; 4],
        }
    }

    /// The meaning of [`Expr::Sample`](crate::Expr::Sample).
    pub fn sample(&self, filter: Filter, at: [f32; 2]) -> [f32; 4] {
        if filter == Filter::Nearest {
            return self.texel(at, [0, 0]);
        }
        let corner = at.map(|coordinate| coordinate - 0.5);
        let [across, down] = corner.map(|coordinate| coordinate - coordinate.floor());
        // A texel with no weight takes no part, even if it is infinite or NaN.
        let blend = |a: [f32; 4], b: [f32; 4], weight: f32| {
            if weight > 0.0 { std::array::from_fn(|k| a[k] + (b[k] - a[k]) * weight) } else { a }
        };
        let row = |step| blend(self.texel(corner, [0, step]), self.texel(corner, [1, step]), across);
        blend(row(0), row(1), down)
    }
}
