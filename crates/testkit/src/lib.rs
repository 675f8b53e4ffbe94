//! Random kernels, and the check that both engines agree with the scalar evaluator. Tests and fuzzers share them.

mod agreement;
mod generator;
mod mixed;
mod scene;
mod shader;

pub use agreement::{Tally, assert_agreement, assert_engines_agree};
pub use generator::{Dialect, random_kernel};
pub use mixed::{Dependence, gradient_kernel, mixed_kernel};
pub use scene::Scene;
