//! The one way from the pool back to JavaScript. News piles up, and one wake-up delivers all of it.

use std::sync::{Arc, Mutex};

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Env, Status};

use crate::fault::Fault;
use crate::lock;
use crate::memory::Returns;

pub enum News<'a> {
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

/// News in the form in which it crosses over. The pool's threads put it so, which spares JavaScript's.
#[derive(Default)]
pub struct Pile {
    /// The job, and a fraction done or the length of a result.
    pub entries: Vec<(u32, Kind, f64)>,
    /// The results, end to end.
    pub text: String,
    pub faults: Vec<Fault>,
}

impl Pile {
    fn add(&mut self, job: u32, news: News) {
        let (kind, number) = match news {
            News::Progress(fraction) => (Kind::Progress, fraction),
            News::Done => (Kind::Done, 0.0),
            News::Gave(result) => {
                self.text += result;
                (Kind::Gave, if result.is_ascii() { result.len() } else { result.encode_utf16().count() } as f64)
            }
            News::Failed(fault) => {
                self.faults.push(fault);
                (Kind::Failed, 0.0)
            }
        };
        self.entries.push((job, kind, number));
    }
}

type Bell = ThreadsafeFunction<(), (), (), Status, false, true>;

pub struct Mailbox {
    pile: Mutex<Pile>,
    pub returns: Arc<Returns>,
    /// Rung under its lock, so that none rings it once it is gone.
    bell: Mutex<Option<Bell>>,
}

impl Mailbox {
    pub fn new(on_news: &Function<(), ()>) -> napi::Result<Self> {
        let bell = on_news.build_threadsafe_function().weak::<true>().build()?;
        Ok(Self { pile: Mutex::default(), returns: Arc::default(), bell: Mutex::new(Some(bell)) })
    }

    pub fn post(&self, job: u32, news: News) {
        let mut pile = lock(&self.pile);
        pile.add(job, news);
        let is_first = pile.entries.len() == 1;
        drop(pile);
        if is_first && let Some(bell) = &*lock(&self.bell) {
            bell.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
    }

    pub fn take_news(&self) -> Pile {
        std::mem::take(&mut lock(&self.pile))
    }

    #[expect(deprecated, reason = "the replacement is a second threadsafe function for each change")]
    pub fn keep_alive(&self, env: &Env, is_on: bool) -> napi::Result<()> {
        lock(&self.bell).as_mut().map_or(Ok(()), |bell| if is_on { bell.refer(env) } else { bell.unref(env) })
    }

    pub fn close(&self) {
        lock(&self.bell).take();
    }
}
