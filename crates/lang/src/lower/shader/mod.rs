//! A shader's globals, and the pixel function of each of its passes.

mod declare;
mod pass;
mod sampler;
mod usual;
mod vertex;

pub use declare::{Module, Sections};
pub use pass::{Pass, Target};
pub use sampler::{Feed, Sampler, Size, Slot};

pub use super::Budget;
