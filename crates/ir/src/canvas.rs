//! Where pixels go.

use crate::image::{Layout, Rect};

/// What a draw that paused has left, as two separate rectangles. Either may be empty.
pub type Rest = [Rect; 2];

/// Somewhere to draw.
pub trait Canvas {
    /// How its pixels are stored.
    fn layout(&self) -> Layout;

    /// The bytes of `count` pixels of one row, from the one at `[x, y]`.
    fn pixels(&mut self, at: [i32; 2], count: usize) -> &mut [u8];

    /// Fills a rectangle from rows that lie `stride` bytes apart.
    fn put(&mut self, rect: Rect, rows: &[u8], stride: usize) {
        for (y, row) in (rect.start[1]..rect.end[1]).zip(rows.chunks(stride)) {
            match self.pixels([rect.start[0], y], rect.width()) {
                // A list of numbers is often one pixel wide, and a call of `memcpy` would take longer than the rest.
                word @ [_, _, _, _] => word.copy_from_slice(&row[..4]),
                pixels => pixels.copy_from_slice(&row[..pixels.len()]),
            }
        }
    }
}

/// The plain [`Canvas`].
pub struct Surface<'a> {
    /// At least [`Layout::byte_len`] bytes.
    pub bytes: &'a mut [u8],
    /// How to write them.
    pub layout: Layout,
}

impl Canvas for Surface<'_> {
    fn layout(&self) -> Layout {
        self.layout
    }

    #[inline]
    fn pixels(&mut self, at: [i32; 2], count: usize) -> &mut [u8] {
        &mut self.bytes[self.layout.offset(at)..][..count * self.layout.format.size()]
    }
}

/// Keeps a back end from being compiled again for each kind of canvas.
pub trait Canvases {
    /// The canvas of one output.
    fn get(&mut self, output: usize) -> &mut dyn Canvas;
}

/// A slice as [`Canvases`].
pub struct Erased<'a, C>(pub &'a mut [C]);

impl<C: Canvas> Canvases for Erased<'_, C> {
    fn get(&mut self, output: usize) -> &mut dyn Canvas {
        &mut self.0[output]
    }
}
