//! The interpreter's registers.
//!
//! A vector register holds one scalar for every pixel of a block. A scalar register holds a value that all live
//! pixels of the block share: a parameter, the row, the counter of a loop.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vector(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Vector(Vector),
    Scalar(Scalar),
}

/// One byte of each word of a packed sample, as a channel from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Byte(pub Vector, pub u8);

// The vector register that each kind of operand reads.
impl Vector {
    pub fn vector(self) -> Option<Self> {
        Some(self)
    }
}

impl Scalar {
    pub fn vector(self) -> Option<Vector> {
        None
    }
}

impl Byte {
    pub fn vector(self) -> Option<Vector> {
        Some(self.0)
    }
}
