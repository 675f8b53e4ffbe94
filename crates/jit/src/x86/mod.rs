//! Encodes instructions whose registers have been allocated.

mod assembler;
mod buffer;
mod opcodes;
mod vectors;

pub use assembler::{Assembler, Location};
pub use buffer::{Mark, Section};
