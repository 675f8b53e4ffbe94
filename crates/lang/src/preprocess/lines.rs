//! What `__LINE__` and `__FILE__` stand for. `#line` changes those, and not where a diagnostic points.

use rustc_hash::FxHashMap;

use crate::File;

#[derive(Clone, Copy, Default)]
pub struct Position {
    pub line: i64,
    pub file: i64,
}

#[derive(Default)]
pub struct Lines {
    /// By the start of each file.
    files: FxHashMap<u32, Numbering>,
}

struct Numbering {
    /// The offset of each line feed.
    feeds: Vec<u32>,
    /// What the last `#line` adds to the real line, and the file that it named.
    shift: Position,
}

impl Lines {
    fn numbering(&mut self, file: &File) -> &mut Numbering {
        self.files.entry(file.start).or_insert_with(|| Numbering {
            feeds: file.text.match_indices('\n').map(|(offset, _)| file.start + offset as u32).collect(),
            shift: Position::default(),
        })
    }

    pub fn position(&mut self, file: &File, offset: u32) -> Position {
        let Numbering { feeds, shift } = self.numbering(file);
        let line = 1 + feeds.partition_point(|&feed| feed < offset) as i64;
        Position { line: line.wrapping_add(shift.line), file: shift.file }
    }

    /// Makes `line` the number of the one after that which holds `offset`.
    pub fn renumber(&mut self, file: &File, offset: u32, line: i64, number: Option<i64>) {
        let next = self.position(file, offset).line.wrapping_add(1);
        let shift = &mut self.numbering(file).shift;
        shift.line = shift.line.wrapping_add(line.wrapping_sub(next));
        shift.file = number.unwrap_or(shift.file);
    }
}
