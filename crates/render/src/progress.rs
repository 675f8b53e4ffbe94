//! How much of a render is done.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock;

/// A render too slow to pass a hundredth in this time reports what it has.
const LONGEST_SILENCE: Duration = Duration::from_millis(50);

/// Hears the fraction that is done.
pub type Listener = Box<dyn Fn(f64) + Send + Sync>;

pub struct Progress {
    listener: Listener,
    /// The fraction done, and when it was last reported.
    state: Mutex<(f64, Instant)>,
}

impl Progress {
    pub fn new(listener: Listener) -> Self {
        Self { listener, state: Mutex::new((0.0, Instant::now())) }
    }

    pub fn add(&self, share: f64) {
        let (done, reported) = &mut *lock(&self.state);
        let before = std::mem::replace(done, *done + share);
        if (100.0 * before).floor() != (100.0 * *done).floor() || reported.elapsed() >= LONGEST_SILENCE {
            *reported = Instant::now();
            (self.listener)(*done);
        }
    }
}
