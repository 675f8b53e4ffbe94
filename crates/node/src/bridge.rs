//! One environment's jobs and queues, and their orderly end.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::Rc;
use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{BufferSlice, Function};
use napi_derive::napi;
use pixelbend_queue::{Context, Failure, Job, Spec, Threads};
use rustc_hash::FxHashMap;

use crate::events::{Event, EventBatch, EventQueue, Kind};
use crate::fault::{Fault, Result, internal};

struct Hub {
    events: Arc<EventQueue>,
    /// By the numbers that `ts/` gave them, until it has heard of their end.
    jobs: RefCell<FxHashMap<u32, Job>>,
}

impl Hub {
    /// Returns only when no thread can touch the environment's memory any more.
    fn shut_down(&self) {
        self.events.close();
        let jobs = self.jobs.take();
        jobs.values().for_each(Job::cancel);
        jobs.values().for_each(|job| _ = job.wait());
        let is_ours = |queue: &mut Rc<Queue>| std::ptr::eq(&*queue.hub, self);
        QUEUES.with(|queues| {
            let queues = &mut *queues.borrow_mut();
            queues.iter_mut().for_each(|queue| drop(queue.take_if(is_ours)));
            queues.truncate(queues.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
            queues.shrink_to_fit();
        });
    }
}

/// All events since the last batch, in a few values, since each one that crosses over has its price.
#[napi(object, object_from_js = false)]
pub struct Batch<'env> {
    /// Three doubles for each: the job, the [`Kind`], and a fraction done or the length of a result.
    pub entries: BufferSlice<'env>,
    /// The results, end to end.
    pub text: String,
    pub faults: Vec<Fault>,
}

#[napi]
pub struct Bridge(Rc<Hub>);

#[napi]
impl Bridge {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, on_events: Function<(), ()>) -> napi::Result<Self> {
        // Making a threadsafe function also pins this library, so that no thread outlives its code.
        let hub = Rc::new(Hub { events: Arc::new(EventQueue::new(&on_events)?), jobs: RefCell::default() });
        // Hooks run newest first, so this one runs while that function still exists.
        env.add_env_cleanup_hook(hub.clone(), |hub| hub.shut_down())?;
        Ok(Self(hub))
    }

    #[napi(catch_unwind)]
    pub fn collect<'env>(&self, env: &'env Env) -> napi::Result<Batch<'env>> {
        let (EventBatch { entries, text, faults }, mut jobs) = (self.0.events.take(), self.0.jobs.borrow_mut());
        self.0.events.returns.release(env);
        let mut numbers = Vec::with_capacity(entries.len());
        for (job, kind, number) in entries {
            if kind != Kind::Progress {
                jobs.remove(&job);
            }
            numbers.push([job.into(), (kind as u8).into(), number].map(f64::to_le_bytes));
        }
        Ok(Batch { entries: BufferSlice::copy_from(env, numbers.as_flattened().as_flattened())?, text, faults })
    }

    #[napi(catch_unwind)]
    pub fn keep_alive(&self, env: &Env, is_on: bool) -> napi::Result<()> {
        self.0.events.keep_alive(env, is_on)
    }

    #[napi(catch_unwind)]
    pub fn cancel(&self, job: u32) {
        self.0.jobs.borrow().get(&job).inspect(|job| job.cancel());
    }

    #[napi(catch_unwind)]
    pub fn withdraw(&self, job: u32) -> bool {
        self.0.jobs.borrow().get(&job).is_some_and(Job::withdraw)
    }

    #[napi(catch_unwind)]
    pub fn release(&self, job: u32) {
        self.0.jobs.borrow().get(&job).inspect(|job| job.release());
    }
}

/// When a job may run.
#[napi(object, object_to_js = false)]
#[derive(Default)]
pub struct Scheduling {
    pub priority: i32,
    pub after: Vec<u32>,
    pub is_held: bool,
}

thread_local! {
    /// This thread's queues. JavaScript knows them by number, which is quicker to pass than an instance of a class.
    ///
    /// The table is never dropped: `process.exit` would then wait for every job that is under way.
    static QUEUES: ManuallyDrop<RefCell<Vec<Option<Rc<Queue>>>>> =
        const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

pub(crate) struct Queue {
    hub: Rc<Hub>,
    pub queue: pixelbend_queue::Queue,
}

#[napi(catch_unwind)]
pub fn start_queue(bridge: &Bridge, threads: u32, name: String) -> Result<u32> {
    let queue = pixelbend_queue::Queue::new();
    queue.start(Threads::new(threads as usize).name(&name)).map_err(internal)?;
    QUEUES.with(|queues| {
        let queues = &mut *queues.borrow_mut();
        let number = queues.iter().position(Option::is_none).unwrap_or(queues.len());
        queues.resize(queues.len().max(number + 1), None);
        queues[number] = Some(Rc::new(Queue { hub: bridge.0.clone(), queue }));
        Ok(number as u32)
    })
}

/// Joins its threads.
#[napi(catch_unwind)]
pub fn stop_queue(queue: u32) {
    QUEUES.with(|queues| queues.borrow_mut().get_mut(queue as usize).and_then(Option::take));
}

#[napi(catch_unwind)]
pub fn pause_queue(queue: u32, is_paused: bool) -> Result<()> {
    Queue::numbered(queue).map(|this| this.queue.set_paused(is_paused))
}

/// How many of its jobs have not started.
#[napi(catch_unwind)]
pub fn waiting_in(queue: u32) -> Result<u32> {
    Queue::numbered(queue).map(|this| this.queue.waiting() as u32)
}

impl Queue {
    pub fn numbered(number: u32) -> Result<Rc<Self>> {
        QUEUES
            .with(|queues| queues.borrow().get(number as usize).cloned().flatten())
            .ok_or_else(|| internal("the queue has stopped"))
    }

    pub fn events(&self) -> &Arc<EventQueue> {
        &self.hub.events
    }

    fn enqueue(&self, id: u32, scheduling: Option<Scheduling>, spec: Spec) {
        let (Scheduling { priority, after, is_held }, mut jobs) =
            (scheduling.unwrap_or_default(), self.hub.jobs.borrow_mut());
        let spec = spec.priority(priority).held(is_held).after(after.iter().filter_map(|id| jobs.get(id).cloned()));
        jobs.insert(id, self.queue.submit(spec));
    }

    /// Lets JavaScript hear of a job's end.
    fn reported(&self, id: u32, spec: Spec, reports_success: bool) -> Spec {
        let events = self.events().clone();
        spec.on_end(move |outcome| match outcome {
            Ok(()) if reports_success => events.post(id, Event::Done),
            Ok(()) => {}
            Err(failure) => events.post(id, Event::Failed(failure.into())),
        })
    }

    fn computing(&self, id: u32, weight: usize, work: impl Work) -> Spec {
        let events = self.events().clone();
        let spec = Spec::once(move |context| work(context).map(|text| events.post(id, Event::Gave(&text))));
        self.reported(id, spec.weight(weight as u64), false)
    }

    /// Submits a job whose end JavaScript hears of.
    pub fn submit(&self, id: u32, scheduling: Option<Scheduling>, spec: Spec) {
        self.enqueue(id, scheduling, self.reported(id, spec, true));
    }

    pub fn compute(&self, id: u32, scheduling: Option<Scheduling>, weight: usize, work: impl Work) {
        self.enqueue(id, scheduling, self.computing(id, weight, work));
    }

    /// Submits the work that `prepare` makes of each argument in a `JobBatch` of `ts/queue`.
    pub fn compute_all<W: Work>(&self, batch: &[u8], prepare: impl Fn(Vec<u8>) -> W) {
        let specs = packets(batch).map(|(id, bytes)| self.computing(id, bytes.len(), prepare(bytes.to_vec())));
        let jobs = self.queue.submit_all(specs);
        self.hub.jobs.borrow_mut().extend(packets(batch).map(|(id, _)| id).zip(jobs));
    }
}

/// A function that owns its arguments, and gives text.
pub trait Work: FnOnce(&Context) -> std::result::Result<String, Failure> + Send + 'static {}

impl<F: FnOnce(&Context) -> std::result::Result<String, Failure> + Send + 'static> Work for F {}

/// The id and the argument of each job.
fn packets(mut batch: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    std::iter::from_fn(move || {
        let (id, rest) = batch.split_first_chunk()?;
        let (len, rest) = rest.split_first_chunk()?;
        let (bytes, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        batch = rest;
        Some((u32::from_le_bytes(*id), bytes))
    })
}
