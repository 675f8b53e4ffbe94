//! A shader's globals, and the pixel function of each of its passes.

mod declare;
mod pass;

pub use declare::{Module, Sections};
pub use pass::{Pass, Target};

pub use super::Budget;
