//! The register code that the interpreter runs.

use pixelbend_ir::image::{Filter, Rect};
use pixelbend_ir::{Op, Table};

use pixelbend_simd::LANES;

use crate::micro::Micro;
use crate::operand::{Operand, Scalar, Vector};

/// Chunks in the largest block.
pub const MAX_CHUNKS: usize = 64;
/// The least height of a tile whose blocks share work down a strip.
const STRIP_ROWS: usize = 32;

/// A compiled pixel function. It holds no parameter, and any number of threads may run it at once.
#[derive(Debug)]
pub struct Program {
    /// Runs once per call.
    pub(crate) per_call: Vec<Step>,
    /// Runs once for a column of blocks.
    pub(crate) per_strip: Code,
    pub(crate) per_block: Code,
    /// Red, green, blue and alpha of each output.
    pub(crate) outputs: Vec<[Source; 4]>,
    pub(crate) scalars: usize,
    pub(crate) vectors: usize,
    /// The elements of all private arrays.
    pub(crate) elements: usize,
    /// Chunks in a block, and so in a vector register.
    pub(crate) chunks: usize,
    /// Whether a block spans several rows.
    pub(crate) is_tall: bool,
    pub(crate) has_stencil: bool,
    /// Whether one pixel at least takes part in every loop iteration of its block.
    pub(crate) counts_exactly: bool,
    pub(crate) cost: u64,
}

pub type Code = Vec<Instruction>;

/// Where a channel of an output comes from.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Float(Operand),
    /// One byte of a packed sample, untouched.
    Byte(Vector, u8),
}

/// An instruction on scalar registers. It writes the first one that it names.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Const(Scalar, u32),
    Uniform(Scalar, u32),
    Row(Scalar),
    Copy(Scalar, Scalar),
    Op(Scalar, Op, [Scalar; 3]),
    Lookup(Scalar, Table, Scalar),
    /// Writes four registers in a row.
    Sample(Scalar, u32, Filter, [Scalar; 2]),
}

#[derive(Debug)]
pub enum Instruction {
    Scalars(Vec<Step>),
    /// Cheap operations, which pass their results on in the processor's own registers.
    Run(Vec<Pass>),
    /// An operation that is worth a loop of its own.
    Apply(Vector, Op, [Vector; 3]),
    SinCos {
        results: [Vector; 2],
        angle: Vector,
    },
    /// The column (axis 0) or row (axis 1) of each lane.
    Position(Vector, usize),
    Lookup(Vector, Table, Vector),
    Sample(Box<Sample>),
    Load {
        result: Vector,
        array: Extent,
        index: Operand,
    },
    Store {
        array: Extent,
        index: Operand,
        value: Vector,
    },
    Clear(Extent),
    /// Copies, for the live lanes alone.
    Blend(Vec<(Vector, Operand)>),
    If(Test, Box<[Region; 2]>),
    Loop(Box<Region>),
    /// The lanes that pass the test run the code and leave the loop.
    Exit(Test, Code),
}

impl Instruction {
    /// Its own work, as a watchdog counts it. The code inside it counts for itself.
    #[inline(always)]
    pub fn steps(&self) -> usize {
        match self {
            Self::Scalars(steps) => steps.len(),
            Self::Run(passes) => passes.len(),
            Self::Blend(copies) => copies.len(),
            _ => 1,
        }
    }
}

/// One sweep over the accumulator.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// What the accumulator is given first.
    pub load: Option<Vector>,
    pub micro: Micro,
    /// Where the result goes too.
    pub store: Option<Vector>,
    /// Whether it goes only there, and the accumulator stays as it was.
    pub is_aside: bool,
}

/// The place of one array among the elements of all.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub first: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Test {
    /// With none, the lanes differ, and the run before has tested them.
    pub condition: Option<Scalar>,
    pub negated: bool,
}

/// Code that only some lanes may run.
#[derive(Debug)]
pub struct Region {
    pub code: Code,
    pub compaction: Option<Compaction>,
}

/// What it takes to run a region on its live lanes packed side by side.
#[derive(Debug)]
pub struct Compaction {
    pub inputs: Vec<Vector>,
    pub outputs: Vec<Vector>,
    /// Roughly the cycles that each chunk fewer saves.
    pub saving: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub image: u32,
    pub filter: Filter,
    pub x: Across,
    pub y: Operand,
    pub into: Texel,
    /// For one of a stencil's samples, the channels that any of them reads.
    pub planes: Option<[bool; 4]>,
}

/// The x coordinate of a sample.
#[derive(Clone, Copy, Debug)]
pub enum Across {
    Lanes(Operand),
    /// `(column + centre) * scale + shift`: at a scale of 1, neighbouring lanes read neighbouring pixels.
    Ramp {
        centre: f32,
        scale: Option<Scalar>,
        shift: Scalar,
    },
}

/// Where a sample goes.
#[derive(Clone, Copy, Debug)]
pub enum Texel {
    /// Four bytes in one word, each unpacked where it is used.
    Packed(Vector),
    Channels([Option<Vector>; 4]),
}

impl Program {
    /// Roughly the processor cycles that sixteen pixels take.
    pub fn cost(&self) -> u64 {
        self.cost
    }

    /// Whether blocks below each other share work: on their columns, or on a stencil's rows.
    pub(crate) fn shares_down(&self) -> bool {
        !self.per_strip.is_empty() || self.has_stencil
    }

    /// The width and height for tiles of `whole` that have about so many pixels, and hold whole blocks.
    pub fn tile_size(&self, whole: Rect, pixels: usize) -> [usize; 2] {
        self.cut(whole, pixels, if self.shares_down() { STRIP_ROWS } else { 1 })
    }

    /// The same for pixels that have proved slow. Such a tile may be as small as one block.
    pub fn slow_tile_size(&self, whole: Rect, pixels: usize) -> [usize; 2] {
        let strip = (LANES * self.chunks).min(whole.width()).max(1);
        self.cut(whole, pixels, if self.shares_down() { STRIP_ROWS.min(pixels / strip) } else { 1 })
    }

    fn cut(&self, whole: Rect, pixels: usize, least_rows: usize) -> [usize; 2] {
        let block = if self.is_tall { [LANES, self.chunks] } else { [LANES * self.chunks, 1] };
        let rows = block[1].max(least_rows).min(whole.height()).max(1);
        let width = (pixels / rows).next_power_of_two().max(block[0]).min(whole.width()).max(1);
        let block_rows = if self.is_tall { LANES * self.chunks / width.next_power_of_two().min(LANES) } else { 1 };
        [width, (pixels / width).max(1).next_multiple_of(block_rows)]
    }
}
