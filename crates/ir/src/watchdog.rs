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

/// Something that another thread raises to stop the work.
pub trait Flag: Sync + std::fmt::Debug {
    /// It is asked often, so it must be quick.
    fn is_raised(&self) -> bool;
}

impl Flag for AtomicBool {
    fn is_raised(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// What running code checks between blocks of pixels, and after every few thousand steps within one.
#[derive(Clone, Copy, Debug)]
pub struct Watchdog<'a> {
    /// The most loop iterations, over all loops, for one evaluation of a function.
    pub iterations: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Raised from another thread to stop the work.
    pub cancelled: Option<&'a dyn Flag>,
}

impl Default for Watchdog<'_> {
    fn default() -> Self {
        Self { iterations: 1 << 22, deadline: None, cancelled: None }
    }
}

impl Watchdog<'_> {
    /// The slowest step takes some microseconds for a block of pixels.
    pub const MOST_UNWATCHED: usize = 512;

    /// Whether to stop now.
    #[inline]
    pub fn check(&self) -> Result<(), Halt> {
        if self.cancelled.is_some_and(Flag::is_raised) {
            return Err(Halt::Cancelled);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Halt::Timeout) } else { Ok(()) }
    }

    /// Adds an iteration to `count`.
    #[inline]
    pub fn tick(&self, count: &mut u64) -> Result<(), Halt> {
        *count += 1;
        if *count > self.iterations { Err(Halt::Iterations(self.iterations)) } else { Ok(()) }
    }

    /// Adds to the steps that have gone `unwatched`, and checks once they are many. Counting passes of a loop would
    /// not do, since one pass may have a million steps.
    #[inline]
    pub fn spend(&self, unwatched: &mut usize, steps: usize) -> Result<(), Halt> {
        *unwatched += steps;
        if *unwatched < Self::MOST_UNWATCHED {
            return Ok(());
        }
        *unwatched = 0;
        self.check()
    }
}
