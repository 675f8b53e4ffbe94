//! The frame: the memory that the routines share with each other and with their caller.

use std::ops::Range;

use crate::instruction::Buffer;

/// The slot that holds the row.
pub const ROW_SLOT: u32 = 0;
/// The plane that holds each lane's column.
pub const COLUMN_PLANE: u32 = 0;
/// The plane that holds how many rows below the first each lane lies.
pub const ROW_PLANE: u32 = 1;
/// The rows in a group of a tall program.
pub const TALL_ROWS: usize = 4;

/// The most lanes in a strip.
pub const MOST_LANES: usize = 2048;
/// The same for a program with stencils, whose unpacked rows should stay in the cache.
pub const MOST_STENCIL_LANES: usize = 512;
/// How far apart the taps may lie that share one unpacked row.
pub const REACH: usize = 256;
/// The bytes between the planes of an unpacked row. It is an odd number of cache lines.
pub const PLANE_BYTES: usize = 4 * (MOST_STENCIL_LANES + REACH + 16);
/// Red, green, blue and alpha, and then the three colours times alpha.
pub const PLANES: usize = 7;

/// The start of the frame.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Header {
    /// Four times the lane of the strip that comes next.
    pub position: u64,
    /// Where to stop, likewise.
    pub end: u64,
    /// The instructions that the loops of one group may take. The row routine leaves what it has not spent.
    pub fuel: i64,
    /// The same for all groups of a run, which ends early when they have had it.
    pub quota: i64,
    /// The bytes of records that the row routine wrote.
    pub recorded: u64,
    unused: [u64; 3],
}

/// A run of pixels that a row loads. The row routine asks for it, and its caller fills in the pointer.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Record {
    /// The index of the sample among those with a ramp.
    pub site: u32,
    /// Counted from the image's first. It is negative where there is none.
    pub row: i32,
    /// The weight of the next row.
    pub down: f32,
    pub shift: f32,
    pub scale: f32,
    unused: u32,
    pub pointer: u64,
}

/// What the routines need room for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    pub images: usize,
    pub outputs: usize,
    pub slots: usize,
    pub columns: usize,
    pub elements: usize,
    /// The bytes that the code writes to the tape and to the records, if each instruction runs once.
    pub taped: [usize; 2],
    pub has_taped_loop: bool,
    pub has_stencil: bool,
}

/// Where each part of a frame begins, in bytes.
#[derive(Clone, Debug)]
pub struct Layout {
    images: usize,
    /// The bytes of one vector.
    pub vector: usize,
    /// The vectors in a group.
    pub steps: usize,
    /// The most in a strip.
    pub lanes: usize,
    slots: usize,
    columns: usize,
    outputs: usize,
    pub arrays: Range<usize>,
    /// A loop may begin another pass while its cursors are within these. Behind each is room for that pass.
    pub tape: Range<usize>,
    pub records: Range<usize>,
    spills: usize,
}

impl Layout {
    /// What the planes of the columns may take, so that they stay in a second-level cache.
    const COLUMN_BYTES: usize = 128 << 10;
    /// What loops may add to the tape, and to the records.
    const LOOP_BYTES: usize = 256 << 10;

    pub fn new(needs: Needs, vector: usize, steps: usize) -> Self {
        let most = if needs.has_stencil { MOST_STENCIL_LANES } else { MOST_LANES };
        let lanes = 1 << (Self::COLUMN_BYTES / (4 * needs.columns)).clamp(64, most).ilog2();
        let mut end = size_of::<Header>() + 8 * (2 + 2 * needs.images + needs.outputs);
        let mut take = |bytes: usize| {
            let start = end.next_multiple_of(64);
            end = start + bytes;
            start
        };
        let (plane, looped) = (4 * lanes + 64, if needs.has_taped_loop { Self::LOOP_BYTES } else { 0 });
        let [slots, columns, outputs] =
            [needs.slots * vector, needs.columns * plane, 4 * needs.outputs * plane].map(&mut take);
        let array_bytes = needs.elements * steps * vector;
        let arrays = take(array_bytes);
        let [tape, records] = needs.taped.map(|bytes| take(looped + bytes)).map(|start| start..start + looped);
        let (arrays, spills) = (arrays..arrays + array_bytes, take(0));
        Self { images: needs.images, vector, steps, lanes, slots, columns, outputs, arrays, tape, records, spills }
    }

    /// The lanes in a group, a power of two.
    pub fn group(&self) -> usize {
        self.steps * self.vector / 4
    }

    /// The bytes from one plane of the frame to the next.
    pub fn plane(&self) -> usize {
        4 * self.lanes + 64
    }

    pub fn buffer_pointer(&self, buffer: Buffer) -> usize {
        let index = match buffer {
            Buffer::Uniforms => 0,
            Buffer::Arrays => 1,
            Buffer::Image(image) => 2 + 2 * image as usize,
            Buffer::Below(image) => 3 + 2 * image as usize,
        };
        size_of::<Header>() + 8 * index
    }

    pub fn output_pointer(&self, output: usize) -> usize {
        size_of::<Header>() + 8 * (2 + 2 * self.images + output)
    }

    pub fn slot(&self, slot: u32) -> usize {
        self.slots + slot as usize * self.vector
    }

    pub fn column(&self, plane: u32) -> usize {
        self.columns + plane as usize * self.plane()
    }

    /// The four planes of an output that is not drawn straight into its canvas.
    pub fn output(&self, output: usize) -> usize {
        self.outputs + 4 * output * self.plane()
    }

    /// The spills come last, so the first that is not used is the end of the frame.
    pub fn spill(&self, spill: u32) -> usize {
        self.spills + spill as usize * self.vector
    }
}
