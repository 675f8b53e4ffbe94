//! Fills a frame, and runs the routines on it. This is where generated code gets all its pointers and bounds.
#![allow(unsafe_code)]

use pixelbend_ir::Halt;
use pixelbend_ir::image::Image;
use pixelbend_simd::{Chunk, aligned_chunks};

use super::taps::{TapCache, Taps};
use crate::generate::Generated;
use crate::input::{Input, shuffle_indices};
use crate::instruction::{Buffer, Routine};
use crate::layout::{COLUMN_PLANE, Header, ROW_PLANE, ROW_SLOT, TALL_ROWS};
use crate::lower::ELEMENT;
use crate::variant::Mode;

/// A frame whose buffers are borrowed for as long as it lives.
pub struct Frame<'a> {
    code: &'a Generated,
    bytes: &'a mut [u8],
}

/// A frame whose records all point to the pixels of one strip.
pub struct Line<'f, 'a> {
    pub frame: &'f mut Frame<'a>,
    pub(super) lanes: usize,
    /// What the row routine has left of the fuel.
    pub fuel: i64,
}

/// Why a line cannot be drawn by this code.
pub enum Refusal {
    Halted(Halt),
    /// Its samples need these modes.
    Modes(Vec<Mode>),
    /// A loop ran out of fuel or of tape, or an image is too small or too large.
    Beyond,
}

impl From<Halt> for Refusal {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

impl<'a> Frame<'a> {
    /// Fills the slots, and runs the routine for the draw.
    pub fn new(
        code: &'a Generated,
        uniforms: &'a [u32],
        images: &'a [Image<'a>],
        words: &'a mut Vec<i32>,
    ) -> Result<Self, Refusal> {
        let bytes =
            bytemuck::cast_slice_mut(aligned_chunks(words, code.setup.frame_bytes.div_ceil(size_of::<Chunk>()))?);
        let (mut this, layout) = (Self { code, bytes }, &code.setup.layout);
        let arrays = this.address(layout.arrays.start);
        let range = |buffer| {
            let bytes: &[u8] = match buffer {
                Buffer::Arrays => return (arrays, layout.arrays.len()),
                Buffer::Uniforms => bytemuck::cast_slice(uniforms),
                Buffer::Image(image) => images[image as usize].bytes,
                Buffer::Below(image) => {
                    let Image { bytes, layout, .. } = images[image as usize];
                    bytes.get((layout.stride + 2 * layout.format.size()).wrapping_sub(8)..).unwrap_or_default()
                }
            };
            (bytes.as_ptr().expose_provenance(), bytes.len())
        };
        let pictures = (0..images.len() as u32).flat_map(|image| [Buffer::Image(image), Buffer::Below(image)]);
        for buffer in [Buffer::Uniforms, Buffer::Arrays].into_iter().chain(pictures) {
            this.point(layout.buffer_pointer(buffer), range(buffer).0);
        }
        let (rect, element) = (|image: u32| images[image as usize].layout.rect, layout.steps * layout.vector);
        for &(slot, input) in &code.setup.inputs {
            let word = match input {
                Input::Pattern(pattern) => {
                    this.words(layout.slot(slot), layout.vector / 4).as_chunks_mut().0.fill(pattern);
                    continue;
                }
                Input::ByteOrder(order) => {
                    this.words(layout.slot(slot), layout.vector / 4).as_chunks_mut().0.fill(shuffle_indices(order));
                    continue;
                }
                Input::LaneOffsets => {
                    this.words(layout.slot(slot), layout.group())
                        .iter_mut()
                        .zip(0..)
                        .for_each(|(word, lane)| *word = 4 * lane);
                    continue;
                }
                Input::Uniform(slot) => uniforms[slot as usize],
                Input::Start { image, axis } => rect(image).start[axis].cast_unsigned(),
                Input::Len { image, axis } => rect(image).len(axis) as u32,
                Input::Stride { image } => images[image as usize].layout.stride as u32,
                Input::ElementBytes => element as u32,
                Input::Last(buffer, reach) => {
                    let last = range(buffer).1.checked_sub(if reach == ELEMENT { element } else { reach as usize });
                    last.and_then(|last| last.try_into().ok()).ok_or(Refusal::Beyond)?
                }
            };
            this.words(layout.slot(slot), layout.vector / 4).fill(word);
        }
        // SAFETY: this routine reaches only the frame, and the buffers up to the bounds that were just set.
        unsafe { this.run(Routine::Draw) }?;
        Ok(this)
    }

    /// # Safety
    ///
    /// Besides its buffers, which `new` has set, the frame holds all that the routine reads.
    unsafe fn run(&mut self, routine: Routine) -> Result<(), Refusal> {
        // SAFETY: code is generated only for what the processor has, and `bytes` has its size and alignment.
        unsafe { self.code.executable.run(routine, self.bytes.as_mut_ptr()) }.then_some(()).ok_or(Refusal::Beyond)
    }

    fn address(&mut self, offset: usize) -> usize {
        self.bytes[offset..].as_mut_ptr().expose_provenance()
    }

    fn point(&mut self, offset: usize, address: usize) {
        self.bytes[offset..][..8].copy_from_slice(&(address as u64).to_ne_bytes());
    }

    fn words(&mut self, offset: usize, count: usize) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.bytes[offset..][..4 * count])
    }

    fn header(&mut self) -> &mut Header {
        bytemuck::from_bytes_mut(&mut self.bytes[..size_of::<Header>()])
    }

    /// One plane of an output that was not drawn straight into its canvas.
    pub fn staged(&self, output: usize, plane: usize) -> &[Chunk] {
        let layout = &self.code.setup.layout;
        bytemuck::cast_slice(&self.bytes[layout.output(output) + plane * layout.plane()..][..layout.plane()])
    }

    /// Places so many lanes on the columns from `left` to `last`. Those past it do the last one's work again.
    pub fn begin_strip(&mut self, [left, last]: [i32; 2], lanes: usize, is_tall: bool) -> Result<(), Refusal> {
        let layout = &self.code.setup.layout;
        assert!(lanes > 0 && lanes <= layout.lanes && lanes.is_multiple_of(layout.group()));
        if !self.code.setup.reads_columns {
            return Ok(());
        }
        let shifts = [layout.group(), layout.group() / if is_tall { TALL_ROWS } else { 1 }].map(usize::ilog2);
        for (word, lane) in self.words(layout.column(COLUMN_PLANE), lanes).iter_mut().zip(0..) {
            *word =
                (left + (lane >> shifts[0] << shifts[1]) + (lane & ((1 << shifts[1]) - 1))).min(last).cast_unsigned();
        }
        for (word, lane) in self.words(layout.column(ROW_PLANE), lanes).iter_mut().zip(0..).filter(|_| is_tall) {
            *word = lane >> shifts[1] & (TALL_ROWS as u32 - 1);
        }
        (self.header().position, self.header().end) = (0, 4 * lanes as u64);
        // SAFETY: this routine writes the planes up to `end`, and they hold that many lanes.
        unsafe { self.run(Routine::Columns) }
    }

    /// Runs the routine for a row, and answers its records.
    #[inline]
    pub fn begin_line<'f>(
        &'f mut self,
        row: i32,
        fuel: i64,
        taps: &'f Taps,
        cache: &'f mut TapCache,
    ) -> Result<Line<'f, 'a>, Refusal> {
        let layout = &self.code.setup.layout;
        assert!(taps.lanes <= layout.lanes);
        self.words(layout.slot(ROW_SLOT), layout.vector / 4).fill(row.cast_unsigned());
        self.header().fuel = fuel;
        // SAFETY: this routine checks its cursors before each further pass of a loop, and the layout has room for one.
        unsafe { self.run(Routine::Row) }?;
        let Header { recorded, fuel, .. } = *self.header();
        let records = bytemuck::cast_slice_mut(&mut self.bytes[layout.records.start..][..recorded as usize]);
        match taps.resolve(records, cache)? {
            Some(modes) => Err(Refusal::Modes(modes)),
            None => Ok(Line { frame: self, lanes: taps.lanes, fuel }),
        }
    }
}

impl Line<'_, '_> {
    /// Draws whole groups from the first of some lanes on, until their loops have had `quota`. Gives the lane that comes
    /// next, and the quota that is left. An output of bytes may have a row of its own, and the others are staged.
    #[inline]
    pub fn draw(
        &mut self,
        [first, end]: [usize; 2],
        quota: i64,
        rows: &mut [Option<&mut [u8]>],
    ) -> Result<(usize, i64), Refusal> {
        let (layout, frame) = (&self.frame.code.setup.layout, &mut *self.frame);
        assert!(first < end && end <= self.lanes && (first | end) & (layout.group() - 1) == 0);
        assert_eq!(rows.len(), frame.code.setup.writes_bytes.len());
        for (output, row) in rows.iter_mut().enumerate() {
            let own =
                row.as_mut().filter(|_| frame.code.setup.writes_bytes[output]).map(|row| row[..4 * end].as_mut_ptr());
            let address = own.map_or_else(|| frame.address(layout.output(output)), |row| row.expose_provenance());
            frame.point(layout.output_pointer(output), address);
        }
        let header = frame.header();
        (header.position, header.end, header.quota) = (4 * first as u64, 4 * end as u64, quota);
        // SAFETY: the routine replays the row's tape, so it reads just the records that were answered. Each of those,
        // and each output, has the lanes up to `end`, and is borrowed while the line lives.
        unsafe { frame.run(Routine::Pixels) }?;
        Ok((frame.header().position as usize / 4, frame.header().quota))
    }
}
