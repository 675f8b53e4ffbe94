//! One environment's jobs and queues, and their orderly end.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::{Arc, OnceLock};

use napi::Env;
use napi::bindgen_prelude::{Either4, Function};
use napi_derive::napi;
use pixelbend_queue::{Failure, Job, Spec, Threads};
use rustc_hash::FxHashMap;

use crate::fault::{Fault, Result, internal};
use crate::mailbox::{Mailbox, News};

struct Hub {
    mailbox: Arc<Mailbox>,
    /// By the numbers that `ts/` gave them, until it has heard of their end.
    jobs: RefCell<FxHashMap<u32, Job>>,
    queues: RefCell<Vec<Weak<pixelbend_queue::Queue>>>,
}

impl Hub {
    /// Returns only when no thread can touch the environment's memory any more.
    fn shut_down(&self) {
        self.mailbox.close();
        let jobs = self.jobs.take();
        jobs.values().for_each(Job::cancel);
        jobs.values().for_each(|job| _ = job.wait());
        self.queues.take().iter().filter_map(Weak::upgrade).for_each(|queue| queue.stop());
    }
}

#[napi]
pub struct Bridge(Rc<Hub>);

#[napi]
impl Bridge {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: &Env, on_news: Function<(), ()>) -> napi::Result<Self> {
        // Making a threadsafe function also pins this library, so that no thread outlives its code.
        let hub = Rc::new(Hub {
            mailbox: Arc::new(Mailbox::new(&on_news)?),
            jobs: RefCell::default(),
            queues: RefCell::default(),
        });
        // Hooks run newest first, so this one runs while that function still exists.
        env.add_env_cleanup_hook(hub.clone(), |hub| hub.shut_down())?;
        Ok(Self(hub))
    }

    /// Pairs of a job and its news: a fraction done, a fault, or else its result.
    #[napi(catch_unwind)]
    pub fn collect(&self, env: &Env) -> Vec<Either4<f64, String, Fault, ()>> {
        let (news, mut jobs) = (self.0.mailbox.take_news(), self.0.jobs.borrow_mut());
        self.0.mailbox.release_pins(env);
        let pair = |(job, news): (u32, News)| {
            if !matches!(news, News::Progress(_)) {
                jobs.remove(&job);
            }
            let news = match news {
                News::Progress(fraction) => Either4::A(fraction),
                News::Done(Some(text)) => Either4::B(text),
                News::Failed(fault) => Either4::C(fault),
                News::Done(None) => Either4::D(()),
            };
            [Either4::A(job.into()), news]
        };
        news.into_iter().flat_map(pair).collect()
    }

    #[napi(catch_unwind)]
    pub fn keep_alive(&self, env: &Env, is_on: bool) -> napi::Result<()> {
        self.0.mailbox.keep_alive(env, is_on)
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

    pub(crate) fn mailbox(&self) -> &Arc<Mailbox> {
        &self.0.mailbox
    }
}

/// When a job may run.
#[napi(object, object_to_js = false)]
#[derive(Default)]
pub struct Order {
    pub priority: i32,
    pub after: Vec<u32>,
    pub is_held: bool,
}

#[napi]
pub struct Queue {
    hub: Rc<Hub>,
    queue: Rc<pixelbend_queue::Queue>,
}

#[napi]
impl Queue {
    #[napi(factory, catch_unwind)]
    pub fn start(bridge: &Bridge, threads: u32, name: String) -> Result<Self> {
        let queue = Rc::new(pixelbend_queue::Queue::new());
        queue.start(Threads::new(threads as usize).name(&name)).map_err(internal)?;
        let mut queues = bridge.0.queues.borrow_mut();
        queues.retain(|queue| queue.strong_count() > 0);
        queues.push(Rc::downgrade(&queue));
        Ok(Self { hub: bridge.0.clone(), queue })
    }

    #[napi(catch_unwind)]
    pub fn stop(&self) {
        self.queue.stop();
    }

    #[napi(catch_unwind)]
    pub fn set_paused(&self, is_paused: bool) {
        self.queue.set_paused(is_paused);
    }

    #[napi(catch_unwind)]
    pub fn waiting(&self) -> u32 {
        self.queue.waiting() as u32
    }

    pub(crate) fn mailbox(&self) -> &Arc<Mailbox> {
        &self.hub.mailbox
    }

    /// Submits a job whose end JavaScript hears of, with what `result` then gives.
    pub(crate) fn submit(
        &self,
        id: u32,
        order: Option<Order>,
        spec: Spec,
        result: impl FnOnce() -> Option<String> + Send + 'static,
    ) {
        let (Order { priority, after, is_held }, mailbox) = (order.unwrap_or_default(), self.mailbox().clone());
        let mut jobs = self.hub.jobs.borrow_mut();
        let spec = spec.priority(priority).held(is_held).after(after.iter().filter_map(|id| jobs.get(id).cloned()));
        let spec = spec.on_end(move |outcome| {
            mailbox.post(
                id,
                outcome.as_ref().map_or_else(|failure| News::Failed(failure.into()), |()| News::Done(result())),
            )
        });
        jobs.insert(id, self.queue.submit(spec));
    }

    /// Submits a function that gives text.
    pub(crate) fn compute(
        &self,
        id: u32,
        order: Option<Order>,
        weight: usize,
        work: impl FnOnce(&pixelbend_queue::Context) -> std::result::Result<String, Failure> + Send + 'static,
    ) {
        let result = Arc::new(OnceLock::new());
        let slot = result.clone();
        let spec = Spec::once(move |context| work(context).map(|text| _ = slot.set(text)));
        self.submit(id, order, spec.weight(weight as u64), move || Arc::into_inner(result)?.into_inner());
    }
}
