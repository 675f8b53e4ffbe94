//! The slots that are filled before any code runs. Every constant is among them, so none of a kernel's is in code.

use crate::instruction::Buffer;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// These words, over and over.
    Pattern([u32; 4]),
    /// For each byte of a word, the one that it is taken from, or none for zero.
    ByteOrder([Option<u8>; 4]),
    Uniform(u32),
    /// The first column (axis 0) or row (axis 1) of an image.
    Start {
        image: u32,
        axis: usize,
    },
    /// Its width or height.
    Len {
        image: u32,
        axis: usize,
    },
    Stride {
        image: u32,
    },
    /// The last offset at which a buffer holds so many bytes.
    Last(Buffer, u32),
    /// The bytes that one element of an array takes for a whole group.
    ElementBytes,
    /// Where each lane of the group lies in an element. It takes a slot for each step.
    LaneOffsets,
}

impl Input {
    /// Whether all its lanes mean the same.
    pub fn is_even(self) -> bool {
        match self {
            Self::Pattern(words) => words.iter().all(|&word| word == words[0]),
            Self::LaneOffsets => false,
            Self::ByteOrder(_) | Self::Uniform(_) | Self::Start { .. } | Self::Len { .. } => true,
            Self::Stride { .. } | Self::Last(..) | Self::ElementBytes => true,
        }
    }
}

/// A byte order as the processor takes it: indices into 16 bytes, of which one with its top bit set gives zero.
pub fn shuffle_indices(order: [Option<u8>; 4]) -> [u32; 4] {
    [0, 4, 8, 12].map(|word| u32::from_le_bytes(order.map(|byte| byte.map_or(0x80, |byte| word + byte))))
}
