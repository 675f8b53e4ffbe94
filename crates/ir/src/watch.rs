//! The three ways in which running code is stopped.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Why code stopped before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    /// One evaluation looped more often than [`Watch::iterations`].
    #[error("a loop ran for more than {0} iterations (the `iterations` limit)")]
    Iterations(u64),
    /// The deadline passed.
    #[error("the render ran out of time")]
    Timeout,
    /// The flag was raised.
    #[error("the render was cancelled")]
    Cancelled,
}

/// What running code checks between blocks of pixels and on its way round each loop.
#[derive(Clone, Copy, Debug)]
pub struct Watch<'a> {
    /// The most loop iterations, over all loops, for one evaluation of a function.
    pub iterations: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Raised from another thread to stop the work.
    pub cancelled: Option<&'a AtomicBool>,
}

impl Default for Watch<'_> {
    fn default() -> Self {
        Self { iterations: 1 << 22, deadline: None, cancelled: None }
    }
}

impl Watch<'_> {
    /// Whether to stop now.
    #[inline]
    pub fn check(&self) -> Result<(), Halt> {
        if self.cancelled.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Halt::Cancelled);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Halt::Timeout) } else { Ok(()) }
    }

    /// Adds an iteration to `count`. The clock is read only now and then.
    #[inline]
    pub fn tick(&self, count: &mut u64) -> Result<(), Halt> {
        *count += 1;
        if *count > self.iterations {
            return Err(Halt::Iterations(self.iterations));
        }
        if count.is_multiple_of(16) { self.check() } else { Ok(()) }
    }
}
