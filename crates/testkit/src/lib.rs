//! Random kernels, and the check that the interpreter agrees with the scalar evaluator. Tests and fuzzers share them.

mod agreement;
mod generator;
mod shader;

pub use agreement::{Scene, assert_agreement};
pub use generator::{Dialect, random_kernel};
