//! The ways in which running code is stopped.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Why code stopped before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    /// One evaluation looped more often than [`Watchdog::iterations`].
    #[error("a loop ran for more than {0} iterations (the `iterations` limit)")]
    Iterations(u64),
    /// The deadline passed.
    #[error("the render ran out of time")]
    Timeout,
    /// The flag was raised.
    #[error("the render was cancelled")]
    Cancelled,
    /// The system refused so many bytes.
    #[error("there is no memory for {0} bytes")]
    OutOfMemory(usize),
}

/// So many copies of `item`, unless the system refuses the memory.
pub(crate) fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>, Halt> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(|_| Halt::OutOfMemory(len.saturating_mul(size_of::<T>())))?;
    items.resize(len, item);
    Ok(items)
}

/// Lets a [`Watchdog`] stop a compiler pass. A pass has no error path of its own, so it is left by unwinding.
pub struct Interrupt<'a> {
    watchdog: Watchdog<'a>,
    polls: std::cell::Cell<u32>,
}

impl<'a> Interrupt<'a> {
    /// One that lets every pass finish.
    pub fn never() -> Self {
        Self { watchdog: Watchdog::default(), polls: 0.into() }
    }

    /// Runs passes that poll the interrupt which they are given. What they have built is dropped if they are stopped.
    pub fn by<T>(watchdog: &Watchdog<'a>, passes: impl FnOnce(&Self) -> T) -> Result<T, Halt> {
        watchdog.check()?;
        catch_unwind(AssertUnwindSafe(|| passes(&Self { watchdog: *watchdog, polls: 0.into() })))
            .map_err(|payload| payload.downcast().map_or_else(|panic| resume_unwind(panic), |halt| *halt))
    }

    /// Called for each statement. The watchdog is asked only now and then.
    #[inline]
    pub fn poll(&self) {
        if self.polls.replace(self.polls.get().wrapping_add(1)) % 1024 == 1023
            && let Err(halt) = self.watchdog.check()
        {
            resume_unwind(Box::new(halt));
        }
    }
}

/// What running code checks between blocks of pixels and on its way round each loop.
#[derive(Clone, Copy, Debug)]
pub struct Watchdog<'a> {
    /// The most loop iterations, over all loops, for one evaluation of a function.
    pub iterations: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Raised from another thread to stop the work.
    pub cancelled: Option<&'a AtomicBool>,
}

impl Default for Watchdog<'_> {
    fn default() -> Self {
        Self { iterations: 1 << 22, deadline: None, cancelled: None }
    }
}

impl Watchdog<'_> {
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
