//! Turns a call into tiles.
//!
//! A [`Pipeline`] is a compiled kernel or graph. Parameters make it a [`Binding`], which knows its regions. Image
//! formats and a rectangle make that a [`Plan`], which draws on the calling thread or, as a [`Render`], on a queue.

mod atlases;
mod binding;
mod buffer;
mod changes;
mod engine;
mod guard;
mod job;
mod joined_rows;
mod pipeline;
mod plan;
mod progress;
mod request;
mod texture;
mod tile;
mod tiling;
mod video;

pub use atlases::Atlases;
pub use binding::{Binding, Geometry, Region};
pub use buffer::Buffer;
pub use engine::Generation;
pub use guard::Mismatch;
pub use job::Render;
pub use pipeline::Pipeline;
use pixelbend_ir::Halt;
pub use pixelbend_ir::canvas::Surface;
pub use pixelbend_simd::SimdLevel;
pub use plan::{Plan, Settings};
pub use request::{Input, Request};
pub use texture::{Encoding, Texture};
pub use video::{Matrix, Video, VideoFormat};

/// Why nothing was drawn, or not all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// Running code was stopped.
    #[error(transparent)]
    Halted(#[from] Halt),
    /// An image between two nodes would pass this limit.
    #[error("an image inside the graph needs more than {0} pixels (the `pixels` limit)")]
    TooManyPixels(usize),
    /// The system refused so many bytes.
    #[error("there is no memory for an image of {0} bytes")]
    OutOfMemory(usize),
}

/// Locks a mutex whose data stays sound whatever a holder did.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
