//! Sixteen lanes on any processor, and the pixels of any format in and out of them.
//!
//! The interpreter is written on these, and generated code has its rows unpacked and packed by them.

mod chunk;
mod encode;
mod lanes;
mod level;
mod machine;
mod pixels;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use chunk::{Chunk, LANES, aligned_chunks};
pub use encode::{Channel, Encoder};
pub use lanes::{Floats, Ints, Mask, Wide};
pub use level::{SimdLevel, Task};
pub use machine::Machine;
pub use pixels::{Channels, LEAST_BYTES, Packed, Pixels};
