//! The one way from the pool back to JavaScript. Events pile up, and one wake-up delivers them all.

use std::sync::{Arc, Mutex};

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Env, Status};

use crate::fault::Fault;
use crate::lock;
use crate::memory::Returns;

pub enum Event<'a> {
    Progress(f64),
    Done,
    Gave(&'a str),
    Failed(Fault),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Progress,
    Done,
    Gave,
    Failed,
}

/// Events in the form in which they cross over. The pool's threads put them so, which spares JavaScript's.
#[derive(Default)]
pub struct EventBatch {
    /// The job, and a fraction done or the length of a result.
    pub entries: Vec<(u32, Kind, f64)>,
    /// The results, end to end.
    pub text: String,
    pub faults: Vec<Fault>,
}

impl EventBatch {
    fn add(&mut self, job: u32, event: Event) {
        let (kind, number) = match event {
            Event::Progress(fraction) => (Kind::Progress, fraction),
            Event::Done => (Kind::Done, 0.0),
            Event::Gave(result) => {
                self.text += result;
                (Kind::Gave, if result.is_ascii() { result.len() } else { result.encode_utf16().count() } as f64)
            }
            Event::Failed(fault) => {
                self.faults.push(fault);
                (Kind::Failed, 0.0)
            }
        };
        self.entries.push((job, kind, number));
    }
}

type Waker = ThreadsafeFunction<(), (), (), Status, false, true>;

pub struct EventQueue {
    pending: Mutex<EventBatch>,
    pub returns: Arc<Returns>,
    /// Called under its lock, so that none calls it once it is gone.
    waker: Mutex<Option<Waker>>,
}

impl EventQueue {
    pub fn new(on_events: &Function<(), ()>) -> napi::Result<Self> {
        let waker = on_events.build_threadsafe_function().weak::<true>().build()?;
        Ok(Self { pending: Mutex::default(), returns: Arc::default(), waker: Mutex::new(Some(waker)) })
    }

    pub fn post(&self, job: u32, event: Event) {
        let mut pending = lock(&self.pending);
        pending.add(job, event);
        let is_first = pending.entries.len() == 1;
        drop(pending);
        if is_first && let Some(waker) = &*lock(&self.waker) {
            waker.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
    }

    pub fn take(&self) -> EventBatch {
        std::mem::take(&mut lock(&self.pending))
    }

    #[expect(deprecated, reason = "the replacement is a second threadsafe function for each change")]
    pub fn keep_alive(&self, env: &Env, is_on: bool) -> napi::Result<()> {
        lock(&self.waker).as_mut().map_or(Ok(()), |waker| if is_on { waker.refer(env) } else { waker.unref(env) })
    }

    pub fn close(&self) {
        lock(&self.waker).take();
    }
}
