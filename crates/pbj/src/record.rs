//! What a file holds, whether it came as bytes or as text.

use pixelbend_ir::{DataType, MetadataValue, Span};

use crate::opcode::Opcode;

/// The parameter that the player fills with the pixel's centre.
pub const OUT_COORD: &str = "_OutCoord";

pub type Records = Vec<(Span, Record)>;

#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    Version(i32),
    Name(String),
    KernelMetadata(String, MetadataValue),
    Declaration(Declaration),
    /// Of the declaration before it.
    Metadata(String, MetadataValue),
    Image {
        index: u8,
        channels: u8,
        name: String,
    },
    Instruction(Instruction),
}

/// A parameter or an output.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: String,
    pub ty: DataType,
    pub place: Operand,
    pub is_output: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Instruction {
    pub opcode: Opcode,
    pub target: Operand,
    /// For `if` and `sel`, the condition.
    pub source: Operand,
    /// What `sel` chooses between.
    pub choices: [Operand; 2],
    /// The bits that `set` loads, or the image that is sampled.
    pub immediate: u32,
}

/// Four lanes, of ints if the top bit is set and else of floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Register(pub u16);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Operand {
    pub register: Register,
    pub lanes: Lanes,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lanes {
    /// The first so many of four lane numbers, of two bits each from the top.
    Some { swizzle: u8, count: u8 },
    /// A matrix of this size.
    Matrix(u8),
}

impl Register {
    pub const INTS: u16 = 0x8000;
    /// Where comparisons leave their results.
    pub const FLAGS: Self = Self(Self::INTS);

    pub fn is_int(self) -> bool {
        self.0 >= Self::INTS
    }

    pub fn with(self, lanes: impl IntoIterator<Item = u8>) -> Operand {
        Operand { register: self, lanes: Lanes::of(lanes) }
    }
}

impl Default for Lanes {
    fn default() -> Self {
        Self::of([])
    }
}

impl Lanes {
    /// At most four.
    pub fn of(lanes: impl IntoIterator<Item = u8>) -> Self {
        let (swizzle, count) =
            lanes.into_iter().fold((0, 0), |(swizzle, count), lane| (swizzle | lane << (6 - 2 * count), count + 1));
        Self::Some { swizzle, count }
    }

    pub fn of_mask(mask: u8) -> Self {
        Self::of((0..4).filter(|lane| mask & 8 >> lane != 0))
    }

    /// None for a matrix.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        let (swizzle, count) = if let Self::Some { swizzle, count } = self { (swizzle, count) } else { (0, 0) };
        (0..count).map(move |i| swizzle >> (6 - 2 * i) & 3)
    }

    pub fn mask(self) -> u8 {
        self.iter().fold(0, |mask, lane| mask | 8 >> lane)
    }
}

impl Operand {
    /// The register and lane of each component. There are none for a matrix that runs past the end of its bank.
    pub fn cells(self) -> Option<Vec<(Register, u8)>> {
        let Self { register, lanes } = self;
        match lanes {
            Lanes::Some { .. } => Some(lanes.iter().map(|lane| (register, lane)).collect()),
            Lanes::Matrix(2) => Some((0..4).map(|lane| (register, lane)).collect()),
            Lanes::Matrix(size) => (register.0 % Register::INTS + u16::from(size) <= Register::INTS)
                .then(|| (0..size * size).map(|i| (Register(register.0 + u16::from(i / size)), i % size)).collect()),
        }
    }
}
