//! Generates x86-64 code for AVX2 and AVX-512, with the interpreter's bits.
//!
//! A pixel function becomes four routines, which run once for each draw, strip of columns, row and group of pixels.
//! `lower` writes them as `instruction`s on any number of registers, `verify` checks those, `allocate` fits them into
//! the processor's registers, and `x86` encodes them. `draw` then calls them row by row. What generated code cannot
//! finish is left to the caller, who has the interpreter for it.

mod allocate;
mod analysed;
mod draw;
mod executable;
mod generate;
mod input;
mod instruction;
mod layout;
mod lower;
mod passes;
mod program;
mod variant;
mod verify;
mod x86;

pub use draw::{Call, Drawn, Scratch};
pub use generate::MachineCode;
pub use program::{Bound, Program};
pub use variant::Isa;

/// Whether this processor gets generated code at a level.
pub fn can_generate(level: pixelbend_simd::SimdLevel) -> bool {
    variant::Isa::at(level).is_some()
}
