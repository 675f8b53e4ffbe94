//! Writes the IR as GLSL ES 3.00. A GPU rounds in its own way, so this is the one back end without the same bits.

mod expression;
mod function;
mod library;
mod names;
mod pass;
mod standalone;

pub use pass::pass;
pub use standalone::export;
