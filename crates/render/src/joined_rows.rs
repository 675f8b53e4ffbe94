//! Short rows that lie end to end in memory, taken as one. In a small picture, starting a row costs as much as its pixels.

use pixelbend_ir::canvas::Surface;
use pixelbend_ir::image::{Image, Layout, Rect};
use smallvec::SmallVec;

/// Rows of this length gain nothing.
const LONG_ROW: usize = 1024;
/// Beyond this many pixels, a coordinate would not be exact.
const MOST_PIXELS: usize = 1 << 21;

/// A window of some images, as a single row at the origin. Only a colour map draws the same there.
pub(crate) struct JoinedRows<'a> {
    pub row: Rect,
    pub images: SmallVec<[Image<'a>; 4]>,
    pub outputs: SmallVec<[Surface<'a>; 4]>,
}

impl<'a> JoinedRows<'a> {
    pub fn of(window: Rect, images: &[Image<'a>], outputs: &'a mut [Surface]) -> Option<Self> {
        let is_gapless = |layout: Layout| {
            layout.rect.contains(window) && layout.rect.width() == window.width() && layout.stride == layout.row_len()
        };
        let mut layouts = images.iter().map(|image| image.layout).chain(outputs.iter().map(|output| output.layout));
        if window.is_empty() || window.width() >= LONG_ROW || window.area() > MOST_PIXELS || !layouts.all(is_gapless) {
            return None;
        }
        let row = Rect { start: [0, 0], end: [window.area() as i32, 1] };
        let image = |&Image { bytes, layout, edge }: &Image<'a>| Image {
            bytes: &bytes[layout.offset(window.start)..],
            layout: Layout::packed(layout.format, row),
            edge,
        };
        let outputs = outputs.iter_mut().map(|Surface { bytes, layout }| Surface {
            bytes: &mut bytes[layout.offset(window.start)..],
            layout: Layout::packed(layout.format, row),
        });
        Some(Self { row, images: images.iter().map(image).collect(), outputs: outputs.collect() })
    }
}
