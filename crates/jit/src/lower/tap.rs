//! Samples along a row. The row routine records what it wants, and the pixels then only load.

use std::mem::offset_of;

use pixelbend_ir::image::{Filter, PixelType};
use pixelbend_ir::lanes::Lanes;

use super::builder::Stage;
use super::lanes::Vector;
use super::sample::Sampler;
use super::texel::{Pixels, Texel, weight};
use crate::instruction::{Opcode, Place, Routine};
use crate::layout::Record;
use crate::variant::Mode;

/// A sample with a ramp, and how it is read.
pub struct Tap<'b> {
    pub site: usize,
    pub mode: Mode,
    pub filter: Filter,
    pub at: [Vector<'b>; 2],
    pub shift: Vector<'b>,
    pub scale: Vector<'b>,
    pub has_planes: bool,
}

impl<'b> Tap<'b> {
    pub fn sample(&self, sampler: Sampler<'b>) -> Texel<'b> {
        let (l, image, is_linear) = (sampler.l, sampler.image as u16, self.filter == Filter::Linear);
        let corner = if is_linear { self.at.map(|at| at - 0.5) } else { self.at };
        let down = if is_linear { weight(corner[1]) } else { l.float(0.0) };
        let row = |step| {
            let (row, site) = (sampler.locate(1, corner[1], step), l.int(self.site as i32));
            let fields = [
                (offset_of!(Record, site), site),
                (offset_of!(Record, row), row.index | !row.exists),
                (offset_of!(Record, down), down),
                (offset_of!(Record, shift), self.shift),
                (offset_of!(Record, scale), self.scale),
            ];
            let mut state = l.0.borrow_mut();
            let record = state.reserve(1, size_of::<Record>());
            for (offset, value) in fields {
                state.emit(Routine::Row, Opcode::Record(record + offset as u32), None, &[value.reg]);
            }
            [false, true].map(|is_right| match self.has_planes {
                true => Pixels::Planes { record, image, is_right },
                false => Pixels::Words(
                    l.vector(state.register(Stage::Pixel, Some(Place::Tap { record, image, plane: 0, is_right }))),
                ),
            })
        };
        let above = row(0);
        Texel {
            corners: [above, if self.mode.down { row(1) } else { above }],
            // The weight is not quite the same for all lanes, since larger coordinates round more coarsely.
            weights: [self.mode.across.then(|| corner[0] - l.floor(corner[0])), self.mode.down.then_some(down)],
            may_be_infinite: sampler.source.format.pixel_type == PixelType::F32,
        }
    }
}
