//! The two forms of pixel that a module knows.

/// How the pixels of every image of a routine are stored. They have four channels, and no gap between rows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Storage {
    Bytes,
    Floats,
}

impl Storage {
    /// A pixel takes `1 << shift` bytes.
    pub fn shift(self) -> u32 {
        if self == Self::Bytes { 2 } else { 4 }
    }
}
