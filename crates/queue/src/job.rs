//! One job, from its submission to its end.

use std::cell::Cell;
use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::queue::Shared;
use crate::ready::Rank;
use crate::spec::{Body, Callback};
use crate::{Spec, lock};

/// How a job ended.
pub type Outcome = Result<(), Failure>;

/// Why a job did not succeed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// It was cancelled, or its queue was dropped.
    #[error("the job was cancelled")]
    Cancelled,
    /// It panicked with this message.
    #[error("the job panicked: {0}")]
    Panicked(Arc<str>),
    /// It gave this error.
    #[error(transparent)]
    Failed(Arc<dyn Error + Send + Sync>),
}

impl Failure {
    /// Wraps a job's own error.
    pub fn of(error: impl Error + Send + Sync + 'static) -> Self {
        Self::Failed(Arc::new(error))
    }
}

/// A handle on a submitted job. Dropping it changes nothing.
#[derive(Clone)]
pub struct Job(Arc<Inner>);

struct Inner {
    queue: Arc<Shared>,
    parent: Option<Job>,
    rank: Rank,
    /// Only that of a job with no parent is read.
    cancelled: AtomicBool,
    /// Prerequisites and holds that it still waits for.
    blockers: AtomicUsize,
    /// The first index that no thread has claimed.
    next: AtomicUsize,
    count: usize,
    batch: usize,
    /// It is freed with the job, mostly by the thread that allocated it, which is quicker.
    on_end: Option<Callback>,
    state: Mutex<State>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Waiting,
    /// With so many threads and children at work.
    Running(usize),
    /// The body is being dropped.
    Ending,
    Ended,
}

struct State {
    phase: Phase,
    is_held: bool,
    body: Body,
    /// The first failure.
    outcome: Outcome,
    dependents: Vec<Job>,
}

/// What a running job can ask and do.
pub struct Context<'a> {
    job: &'a Job,
    has_spawned: Cell<bool>,
}

impl Context<'_> {
    /// Raised when the job should give up. Long work reads it now and then.
    pub fn cancelled(&self) -> &AtomicBool {
        &self.job.root().0.cancelled
    }

    /// Submits a child, with this job's priority and weight. This job ends only after it, and fails if it does.
    pub fn spawn(&self, spec: Spec) -> Job {
        if let Phase::Running(workers) = &mut lock(&self.job.0.state).phase {
            *workers += 1;
        }
        self.has_spawned.set(true);
        Job::submit(&self.job.0.queue, spec, Some(self.job.clone()))
    }
}

fn guarded(body: impl FnOnce() -> Outcome) -> Outcome {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(Failure::Panicked(text.unwrap_or("no message").into()))
    })
}

impl Job {
    pub(crate) fn submit(queue: &Arc<Shared>, spec: Spec, parent: Option<Job>) -> Self {
        let job = Self::blocked(queue, spec, parent);
        job.unblock();
        job
    }

    /// A job with one blocker more than its spec gives it.
    pub(crate) fn blocked(queue: &Arc<Shared>, spec: Spec, parent: Option<Job>) -> Self {
        let Spec { body, count, batch, priority, weight, after, is_held, on_end } = spec;
        let rank = parent.as_ref().map_or(Rank::new(priority, weight), Self::rank);
        if parent.is_none() {
            queue.waiting.fetch_add(1, Relaxed);
        }
        let job = Self(Arc::new(Inner {
            queue: queue.clone(),
            parent,
            rank,
            cancelled: AtomicBool::new(false),
            blockers: AtomicUsize::new(1 + usize::from(is_held) + after.len()),
            next: AtomicUsize::new(0),
            count,
            batch,
            on_end,
            state: Mutex::new(State { phase: Phase::Waiting, is_held, body, outcome: Ok(()), dependents: Vec::new() }),
        }));
        for prerequisite in after {
            let mut state = lock(&prerequisite.0.state);
            if state.phase == Phase::Ended {
                let outcome = state.outcome.clone();
                drop(state);
                job.hear(&outcome).into_iter().for_each(Self::end);
            } else {
                state.dependents.push(job.clone());
            }
        }
        job
    }

    /// Submits a continuation, which runs if this job succeeds.
    pub fn then(&self, body: impl FnOnce(&Context) -> Outcome + Send + 'static) -> Self {
        Self::submit(&self.0.queue, Spec::once(body).priority(self.0.rank.priority).after([self.clone()]), None)
    }

    /// Lifts the hold of [`Spec::held`].
    pub fn release(&self) {
        if std::mem::take(&mut lock(&self.0.state).is_held) {
            self.unblock();
        }
    }

    /// Ends a waiting job at once, and asks a running one to stop. For a child, this cancels its whole family.
    pub fn cancel(&self) {
        let root = self.root();
        root.0.cancelled.store(true, Release);
        root.withdraw();
    }

    /// Cancels it only if it has not started, and tells whether it did.
    pub fn withdraw(&self) -> bool {
        self.hear(&Err(Failure::Cancelled)).map(Self::end).is_some()
    }

    /// How it ended, if it has.
    pub fn outcome(&self) -> Option<Outcome> {
        let state = lock(&self.0.state);
        (state.phase == Phase::Ended).then(|| state.outcome.clone())
    }

    /// Runs the queue's jobs on this thread until this one has ended.
    pub fn wait(&self) -> Outcome {
        self.0.queue.help_until(|| self.outcome())
    }

    fn root(&self) -> &Self {
        let mut job = self;
        while let Some(parent) = &job.0.parent {
            job = parent;
        }
        job
    }

    pub(crate) fn rank(&self) -> Rank {
        self.0.rank
    }

    pub(crate) fn is_kin_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.root().0, &other.root().0)
    }

    pub(crate) fn is_child(&self) -> bool {
        self.0.parent.is_some()
    }

    /// Whether it belongs to work that has begun, which a pause does not stop.
    pub(crate) fn is_under_way(&self) -> bool {
        self.is_child() || self.0.next.load(Relaxed) > 0
    }

    /// How many threads could work on it now.
    pub(crate) fn batches_left(&self) -> usize {
        self.0.count.saturating_sub(self.0.next.load(Relaxed)).div_ceil(self.0.batch.max(1))
    }

    /// Tells whether that was the last.
    pub(crate) fn lose_blocker(&self) -> bool {
        self.0.blockers.fetch_sub(1, AcqRel) == 1
    }

    fn unblock(&self) {
        if self.lose_blocker() {
            self.0.queue.make_ready([self.clone()]);
        }
    }

    fn stop_waiting(&self, state: &mut State, phase: Phase) {
        state.phase = phase;
        if !self.is_child() {
            self.0.queue.waiting.fetch_sub(1, Relaxed);
        }
    }

    /// Takes note of a prerequisite's outcome. Gives the job if that is its end.
    fn hear(&self, outcome: &Outcome) -> Option<Self> {
        if outcome.is_ok() {
            self.unblock();
            return None;
        }
        let mut state = lock(&self.0.state);
        (state.phase == Phase::Waiting).then(|| {
            self.stop_waiting(&mut state, Phase::Ending);
            self.0.next.store(self.0.count, Relaxed);
            state.outcome.clone_from(outcome);
            self.clone()
        })
    }

    /// Works on it until nothing is left to claim, it has a child to see to, or `should_yield`, which is told
    /// when the turn began.
    pub(crate) fn run(self, should_yield: impl Fn(Instant) -> bool) {
        let body = {
            let mut state = lock(&self.0.state);
            match state.phase {
                Phase::Waiting => self.stop_waiting(&mut state, Phase::Running(1)),
                Phase::Running(workers) => state.phase = Phase::Running(workers + 1),
                Phase::Ending | Phase::Ended => return,
            }
            match &state.body {
                Body::Each(each) => Body::Each(each.clone()),
                _ => std::mem::take(&mut state.body),
            }
        };
        let context = Context { job: &self, has_spawned: false.into() };
        let check = || if context.cancelled().load(Acquire) { Err(Failure::Cancelled) } else { Ok(()) };
        let outcome = guarded(|| match body {
            Body::Nothing => check(),
            Body::Once(once) => check().and_then(|()| once(&context)),
            Body::Each(each) => {
                let since = Instant::now();
                loop {
                    check()?;
                    let first = self.0.next.fetch_add(self.0.batch, Relaxed);
                    (first..self.0.count.min(first + self.0.batch)).try_for_each(|index| each(index, &context))?;
                    if first + self.0.batch >= self.0.count || context.has_spawned.get() || should_yield(since) {
                        break Ok(());
                    }
                }
            }
        });
        self.leave(&outcome).into_iter().for_each(Self::end);
    }

    /// Takes note that a thread or a child is done. Gives the job if that is its end.
    fn leave(&self, outcome: &Outcome) -> Option<Self> {
        let mut state = lock(&self.0.state);
        let Phase::Running(workers) = state.phase else { unreachable!("a job runs until its last worker leaves") };
        if outcome.is_err() && state.outcome.is_ok() {
            state.outcome.clone_from(outcome);
            self.0.next.store(self.0.count, Relaxed);
        }
        let is_over = workers == 1 && self.batches_left() == 0;
        state.phase = if is_over { Phase::Ending } else { Phase::Running(workers - 1) };
        is_over.then(|| self.clone())
    }

    /// Ends it and all that end with it. A list stands in for recursion, since a chain may be of any length.
    fn end(self) {
        let (mut next, mut later) = (Some(self), Vec::new());
        while let Some(job) = next {
            let body = std::mem::take(&mut lock(&job.0.state).body);
            let dropped = guarded(|| {
                drop(body);
                Ok(())
            });
            let (outcome, dependents) = {
                let mut state = lock(&job.0.state);
                state.phase = Phase::Ended;
                state.outcome = state.outcome.clone().and(dropped);
                (state.outcome.clone(), std::mem::take(&mut state.dependents))
            };
            if let Some(on_end) = &job.0.on_end {
                // The outcome is final, so a callback's panic has nowhere to go.
                _ = catch_unwind(AssertUnwindSafe(|| on_end(&outcome)));
            }
            later.extend(dependents.iter().filter_map(|dependent| dependent.hear(&outcome)));
            job.0.queue.wake_helpers();
            next = job.0.parent.as_ref().and_then(|parent| parent.leave(&outcome)).or_else(|| later.pop());
        }
    }
}
