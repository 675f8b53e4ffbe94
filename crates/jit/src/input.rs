//! The slots that are filled before any code runs. Every constant is among them, so none of a kernel's is in code.

use crate::instruction::Buffer;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// These words, over and over.
    Pattern([u32; 4]),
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
