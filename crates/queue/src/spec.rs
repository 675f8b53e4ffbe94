//! The description of a job that is not yet submitted.

use std::sync::Arc;

use crate::{Context, Job, Outcome};

type Each = dyn Fn(usize, &Context) -> Outcome + Send + Sync;
type Once = dyn FnOnce(&Context) -> Outcome + Send;
pub(crate) type Callback = Box<dyn Fn(&Outcome) + Send + Sync>;

#[derive(Default)]
pub(crate) enum Body {
    #[default]
    Nothing,
    Once(Box<Once>),
    Each(Arc<Each>),
}

/// What to run, and when. The default runs nothing, which is useful for joining prerequisites.
#[derive(Default)]
#[must_use = "nothing runs until it is submitted"]
pub struct Spec {
    pub(crate) body: Body,
    pub(crate) count: usize,
    pub(crate) batch: usize,
    pub(crate) priority: i32,
    pub(crate) weight: u64,
    pub(crate) after: Vec<Job>,
    pub(crate) is_held: bool,
    pub(crate) on_end: Option<Callback>,
}

impl Spec {
    /// Calls `body` once.
    pub fn once(body: impl FnOnce(&Context) -> Outcome + Send + 'static) -> Self {
        Self { body: Body::Once(Box::new(body)), ..Self::default() }
    }

    /// Calls `body` for each index below `count`. A thread claims `batch` of them at a time, and an error stops all.
    pub fn parallel_for(
        count: usize,
        batch: usize,
        body: impl Fn(usize, &Context) -> Outcome + Send + Sync + 'static,
    ) -> Self {
        Self { body: Body::Each(Arc::new(body)), count, batch: batch.clamp(1, count.max(1)), ..Self::default() }
    }

    /// Higher ones go first. The default is 0.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// A guess at its size, in any unit. Jobs whose weights differ fourfold or more do not wait for each other.
    pub fn weight(self, weight: u64) -> Self {
        Self { weight, ..self }
    }

    /// Waits for jobs of this queue or any other. If one fails, this one fails alike without running.
    pub fn after(mut self, prerequisites: impl IntoIterator<Item = Job>) -> Self {
        self.after.extend(prerequisites);
        self
    }

    /// Also waits for [`Job::release`], which can stand for a prerequisite that is no job.
    pub fn held(self, is_held: bool) -> Self {
        Self { is_held, ..self }
    }

    /// Calls `callback` once at the end, whatever the outcome, on the thread that brought it about.
    pub fn on_end(self, callback: impl Fn(&Outcome) + Send + Sync + 'static) -> Self {
        Self { on_end: Some(Box::new(callback)), ..self }
    }
}
