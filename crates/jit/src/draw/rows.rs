//! The rows that lie unpacked. A strip is drawn downward, so most are there from the row before.

use pixelbend_ir::Halt;
use pixelbend_simd::{Chunk, aligned_chunks};

use crate::layout::{PLANE_BYTES, PLANES};

/// The system supplies their memory only as it is touched.
const MOST_ROWS: usize = 640;
const ROW_BYTES: usize = PLANES * PLANE_BYTES;
const HINTS: usize = 2048;

/// A stretch of one row of an image.
#[derive(Clone, Copy, PartialEq)]
pub struct Stretch {
    pub image: u32,
    pub row: i32,
    /// How far its first pixel lies from the strip's.
    pub start: i32,
}

#[derive(Default)]
pub struct Rows {
    /// What each place holds, and the last line that used it.
    held: Vec<(Stretch, u32)>,
    /// By the hash of a stretch, where it may be.
    hints: Vec<u16>,
    /// The places that the line before did not use, once this line has needed one.
    idle: Vec<u16>,
    has_idle: bool,
    line: u32,
    words: Vec<i32>,
    /// The bytes of `words` before the first row.
    skipped: usize,
}

impl Rows {
    #[cold]
    fn prepare(&mut self) -> Result<(), Halt> {
        let start = aligned_chunks(&mut self.words, MOST_ROWS * ROW_BYTES / size_of::<Chunk>())?.as_ptr().addr();
        self.skipped = start - self.words.as_ptr().addr();
        Ok(())
    }

    pub fn forget(&mut self) {
        self.held.clear();
        self.hints.resize(HINTS, 0);
        (self.line, self.has_idle) = (0, false);
    }

    /// Goes on to the next row of the output.
    pub fn next_line(&mut self) {
        (self.line, self.has_idle) = (self.line + 1, false);
    }

    /// The address of a stretch, which `unpack` fills if it is new. It stays until the next line. With no room, nothing.
    #[inline]
    pub fn find(&mut self, stretch: Stretch, unpack: impl FnOnce(&mut [u8])) -> Result<Option<usize>, Halt> {
        let hash = (stretch.row as usize)
            .wrapping_add(stretch.image as usize * 331)
            .wrapping_add((stretch.start as usize).wrapping_mul(7));
        let hinted = usize::from(self.hints[hash % HINTS]);
        let is_there = self.held.get(hinted).is_some_and(|&(held, _)| held == stretch);
        let Some(index) = (if is_there { Some(hinted) } else { self.vacate(stretch) }) else { return Ok(None) };
        (self.held[index], self.hints[hash % HINTS]) = ((stretch, self.line), index as u16);
        if self.words.is_empty() {
            self.prepare()?;
        }
        let row =
            &mut bytemuck::cast_slice_mut::<_, u8>(&mut self.words)[self.skipped + index * ROW_BYTES..][..ROW_BYTES];
        if !is_there {
            unpack(row);
        }
        Ok(Some(row.as_ptr().expose_provenance()))
    }

    fn vacate(&mut self, stretch: Stretch) -> Option<usize> {
        let (held, idle, line) = (&mut self.held, &mut self.idle, self.line);
        if !std::mem::replace(&mut self.has_idle, true) {
            idle.clear();
            idle.extend((0..held.len() as u16).filter(|&index| held[usize::from(index)].1 + 1 < line));
        }
        std::iter::from_fn(|| idle.pop().map(usize::from))
            .find(|&index| held[index].1 != line)
            .or_else(|| (held.len() < MOST_ROWS).then(|| held.push((stretch, line))).map(|()| held.len() - 1))
    }
}
