//! The SIMD interpreter: one lane per pixel, and a block of some hundred pixels per instruction.
//!
//! [`Program::compile`] turns IR into register code, once per kernel. [`Program::bind`] does the work that is the
//! same for all pixels of a call, and [`Call::draw`] then fills any rectangle, on any thread.

mod code;
mod compile;
mod execute;
mod micro;
mod operand;

pub use code::Program;
pub use execute::{Bound, Call, Scratch};
