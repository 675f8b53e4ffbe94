//! Lets the pool of a thread module stop a sync render on one of its threads.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use napi_derive::napi;
use pixelbend_ir::Flag;

use crate::fault::Result;
use crate::memory::{Loan, TypedArray};

thread_local! {
    static WATCHED: RefCell<Option<Rc<JobAbort>>> = const { RefCell::new(None) };
}

/// Two shared words: the ticket of the job that this thread runs, or 0, and that of the last one that was aborted.
pub struct JobAbort(Loan);

impl JobAbort {
    pub fn of_this_thread() -> Option<Rc<Self>> {
        WATCHED.with_borrow(Clone::clone)
    }
}

impl Flag for JobAbort {
    fn is_raised(&self) -> bool {
        let [running, aborted] = [0, 1].map(|index| self.0.word(index).map_or(0, |word| word.load(Relaxed)));
        running != 0 && running == aborted
    }
}

impl std::fmt::Debug for JobAbort {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("JobAbort").field(&self.is_raised()).finish()
    }
}

/// The words stay pinned for as long as the thread lives.
#[napi(catch_unwind)]
pub fn watch_job(#[napi(ts_arg_type = "Uint8Array")] words: TypedArray) -> Result<()> {
    WATCHED.set(Some(Rc::new(JobAbort(words.view()?.lend_shared(&Arc::default())?))));
    Ok(())
}
