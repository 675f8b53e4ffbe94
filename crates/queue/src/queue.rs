//! The queue, and the drivers that move its jobs onto threads.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::ready::Ready;
use crate::threads::Joiner;
use crate::{Job, Spec, StartError, Threads, lock};

/// How long a parallel-for keeps a thread while others wait for their turn.
const TURN: Duration = Duration::from_millis(1);

/// How long a driver that has run out of work waits before a last look. A stream of small jobs then piles up
/// meanwhile, and its submitter does not pay for a new driver each time.
const LINGER: Duration = Duration::from_micros(10);

/// Jobs, and the threads that run them. Dropping it finishes the jobs that are ready and cancels the rest as they
/// become so.
#[derive(Default)]
pub struct Queue {
    shared: Arc<Shared>,
}

#[derive(Default)]
pub(crate) struct Shared {
    state: Mutex<State>,
    /// Jobs with no parent that have neither started nor ended.
    pub waiting: AtomicUsize,
    /// A copy of [`Ready::is_contended`], to read without the lock.
    is_contended: AtomicBool,
    /// Threads in [`Job::wait`], which sleep on `changed`.
    helpers: AtomicUsize,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    ready: Ready,
    pool: Option<(Arc<rayon::ThreadPool>, Joiner)>,
    /// With the threads of each [`Reservation`].
    drivers: usize,
    /// Whether a driver is about to look for a job, so that no other need be spawned.
    is_waking: bool,
    is_dropped: bool,
}

impl Queue {
    /// A queue with no threads. Its jobs run once it is started, or when a thread waits for one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts the threads.
    pub fn start(&self, threads: Threads) -> Result<(), StartError> {
        let pool = threads.spawn().map(|(pool, joiner)| (Arc::new(pool), joiner))?;
        let mut state = lock(&self.shared.state);
        if state.pool.is_some() {
            return Err(StartError::Started);
        }
        state.pool = Some(pool);
        self.shared.recruit(&mut state);
        Ok(())
    }

    /// Lets the threads run out of work, and joins them. Later jobs wait for another [`Self::start`].
    pub fn stop(&self) {
        let pool = lock(&self.shared.state).pool.take();
        drop(pool);
    }

    /// Adds a job.
    pub fn submit(&self, spec: Spec) -> Job {
        Job::submit(&self.shared, spec, None)
    }

    /// Adds several jobs, and takes the queue's lock only once.
    pub fn submit_all(&self, specs: impl IntoIterator<Item = Spec>) -> Vec<Job> {
        let jobs: Vec<_> = specs.into_iter().map(|spec| Job::blocked(&self.shared, spec, None)).collect();
        self.shared.make_ready(jobs.iter().filter(|job| job.lose_blocker()).cloned());
        jobs
    }

    /// One job that ends when all of `jobs` have, or as soon as one fails.
    pub fn combine(&self, jobs: impl IntoIterator<Item = Job>) -> Job {
        self.submit(Spec::default().priority(i32::MAX).after(jobs))
    }

    /// Calls `work` with every item, on this thread and on up to `most` of the queue's that are idle now. It waits for
    /// no job, so it suits short work on borrowed data, from a thread that must not stall.
    pub fn share<T>(&self, most: usize, items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        let Some(reserved) = Reservation::of(&self.shared, most) else { return items.for_each(work) };
        let items = Mutex::new(items);
        let take_part = || std::iter::from_fn(|| lock(&items).next()).for_each(&work);
        reserved.pool.in_place_scope(|scope| {
            (0..reserved.threads).for_each(|_| scope.spawn(|_| take_part()));
            take_part();
        });
    }

    /// While paused it starts no job. Those under way go on to their end.
    pub fn set_paused(&self, is_paused: bool) {
        let mut state = lock(&self.shared.state);
        state.ready.is_paused = is_paused;
        self.shared.recruit(&mut state);
    }

    /// How many jobs have not started.
    pub fn waiting(&self) -> usize {
        self.shared.waiting.load(Relaxed)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.set_paused(false);
        self.stop();
        let mut state = lock(&self.shared.state);
        state.is_dropped = true;
        let left = state.ready.drain();
        drop(state);
        left.into_iter().for_each(abandon);
    }
}

/// Idle threads that no driver may take meanwhile.
struct Reservation<'a> {
    shared: &'a Arc<Shared>,
    pool: Arc<rayon::ThreadPool>,
    threads: usize,
}

impl<'a> Reservation<'a> {
    fn of(shared: &'a Arc<Shared>, most: usize) -> Option<Self> {
        let mut state = lock(&shared.state);
        let pool = state.pool.as_ref()?.0.clone();
        let threads = pool.current_num_threads().saturating_sub(state.drivers).min(most);
        state.drivers += threads;
        (threads > 0).then(|| Self { shared, pool, threads })
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.shared.state);
        state.drivers -= self.threads;
        self.shared.recruit(&mut state);
    }
}

fn abandon(job: Job) {
    job.cancel();
    job.run(|_| false);
}

impl Shared {
    pub fn make_ready(self: &Arc<Self>, jobs: impl IntoIterator<Item = Job>) {
        let mut state = lock(&self.state);
        if state.is_dropped {
            drop(state);
            return jobs.into_iter().for_each(abandon);
        }
        jobs.into_iter().for_each(|job| state.ready.push(job));
        self.recruit(&mut state);
    }

    /// Wakes one more thread if there is work for it. That one wakes the next, so a submitter pays for one at most.
    fn recruit(self: &Arc<Self>, state: &mut State) {
        self.is_contended.store(state.ready.is_contended(), Relaxed);
        if state.ready.is_empty() {
            return;
        }
        if self.helpers.load(SeqCst) > 0 {
            self.changed.notify_all();
        }
        if let Some((pool, _)) = &state.pool
            && !state.is_waking
            && state.drivers < pool.current_num_threads()
        {
            (state.drivers, state.is_waking) = (state.drivers + 1, true);
            let shared = self.clone();
            pool.spawn(move || shared.drive());
        }
    }

    fn drive(self: &Arc<Self>) {
        let mut state = lock(&self.state);
        state.is_waking = false;
        let mut may_linger = false;
        loop {
            if let Some(job) = state.ready.take() {
                (state, may_linger) = (self.take_turn(state, job), true);
            } else if std::mem::take(&mut may_linger) && !state.is_waking {
                state.is_waking = true;
                drop(state);
                let since = Instant::now();
                while since.elapsed() < LINGER {
                    std::hint::spin_loop();
                }
                state = lock(&self.state);
                state.is_waking = false;
            } else {
                break;
            }
        }
        state.drivers -= 1;
    }

    fn take_turn<'a>(self: &'a Arc<Self>, mut state: MutexGuard<State>, job: Job) -> MutexGuard<'a, State> {
        self.recruit(&mut state);
        drop(state);
        job.run(|since| self.is_contended.load(Relaxed) && since.elapsed() >= TURN);
        lock(&self.state)
    }

    /// Runs jobs until `poll` gives something. It is asked again whenever a job ends.
    pub fn help_until<T>(self: &Arc<Self>, poll: impl Fn() -> Option<T>) -> T {
        self.helpers.fetch_add(1, SeqCst);
        let mut state = lock(&self.state);
        let found = loop {
            if let Some(found) = poll() {
                break found;
            }
            state = match state.ready.take() {
                Some(job) => self.take_turn(state, job),
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        };
        self.helpers.fetch_sub(1, SeqCst);
        found
    }

    pub fn wake_helpers(&self) {
        if self.helpers.load(SeqCst) > 0 {
            // Under the lock, no helper is between its last look and its sleep.
            let _state = lock(&self.state);
            self.changed.notify_all();
        }
    }
}
