#![doc = include_str!("../README.md")]

mod job;
mod queue;
mod ready;
mod spec;
mod threads;

pub use job::{Context, Failure, Job, Outcome};
pub use queue::Queue;
pub use spec::Spec;
pub use threads::{StartError, Threads};

/// Locks a mutex. No job's code runs under any of this crate's locks, so a poisoned one still holds sound data.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
