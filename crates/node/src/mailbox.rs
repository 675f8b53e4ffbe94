//! The one way from the pool back to JavaScript. News piles up, and one wake-up delivers all of it.

use std::sync::Mutex;

use napi::bindgen_prelude::Function;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi::{Env, Status};

use crate::fault::Fault;
use crate::lock;
use crate::memory::Pin;

pub enum News {
    Progress(f64),
    Done,
    Gave(String),
    Failed(Fault),
}

type Bell = ThreadsafeFunction<(), (), (), Status, false, true>;

pub struct Mailbox {
    contents: Mutex<Contents>,
    /// Rung under its lock, so that none rings it once it is gone.
    bell: Mutex<Option<Bell>>,
}

#[derive(Default)]
struct Contents {
    news: Vec<(u32, News)>,
    pins: Vec<Pin>,
}

impl Mailbox {
    pub fn new(on_news: &Function<(), ()>) -> napi::Result<Self> {
        let bell = on_news.build_threadsafe_function().weak::<true>().build()?;
        Ok(Self { contents: Mutex::default(), bell: Mutex::new(Some(bell)) })
    }

    pub fn post(&self, job: u32, news: News) {
        let mut contents = lock(&self.contents);
        contents.news.push((job, news));
        let is_first = contents.news.len() == 1;
        drop(contents);
        if is_first && let Some(bell) = &*lock(&self.bell) {
            bell.call((), ThreadsafeFunctionCallMode::NonBlocking);
        }
    }

    /// Leaves a pin for JavaScript's thread to release.
    pub fn give_back(&self, pin: Pin) {
        lock(&self.contents).pins.push(pin);
    }

    pub fn release_pins(&self, env: &Env) {
        std::mem::take(&mut lock(&self.contents).pins).into_iter().for_each(|pin| pin.release(env));
    }

    pub fn take_news(&self) -> Vec<(u32, News)> {
        std::mem::take(&mut lock(&self.contents).news)
    }

    #[expect(deprecated, reason = "the replacement is a second threadsafe function for each change")]
    pub fn keep_alive(&self, env: &Env, is_on: bool) -> napi::Result<()> {
        lock(&self.bell).as_mut().map_or(Ok(()), |bell| if is_on { bell.refer(env) } else { bell.unref(env) })
    }

    pub fn close(&self) {
        lock(&self.bell).take();
    }
}
