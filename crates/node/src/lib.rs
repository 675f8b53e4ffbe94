//! The bridge from rayon to JavaScript. `README.md` beside this crate says who owns what, and how it all ends.
//!
//! Only `ts/` calls these functions, with arguments that it has checked and copied. They are checked again here
//! wherever memory depends on it.
#![allow(missing_docs, reason = "nothing here is public API: `ts/` is")]

pub mod abort;
pub mod arguments;
pub mod bridge;
pub mod call;
pub mod description;
mod events;
mod fault;
pub mod gpu;
mod memory;
pub mod movie;
pub mod operations;
pub mod program;
pub mod raster;
pub mod sync;
pub mod texture;
pub mod transfer;
pub mod wasm;

use napi_derive::napi;

#[napi]
pub fn simd_level() -> &'static str {
    pixelbend_render::SimdLevel::chosen().name()
}

/// The cores that this process may keep busy. Unlike Node 20's own count, it respects a cgroup's quota.
#[napi]
pub fn usable_cores() -> Option<u32> {
    std::thread::available_parallelism().ok().map(|cores| cores.get() as u32)
}

/// The programs whose generated code has been retired since the last time, each with the instruction set.
#[napi]
pub fn take_mismatches() -> Option<Vec<(String, &'static str)>> {
    let mismatches = pixelbend_render::Mismatch::take_all().into_iter();
    Some(mismatches.map(|found| (found.name, found.level.name())).collect::<Vec<_>>()).filter(|all| !all.is_empty())
}

/// For tests: how many draws generated code has made under `PIXELBEND_JIT=always`.
#[napi]
pub fn forced_draws() -> f64 {
    pixelbend_render::Generation::forced_draws() as f64
}

#[napi]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

/// Locks a mutex whose data stays sound whatever a holder did.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
