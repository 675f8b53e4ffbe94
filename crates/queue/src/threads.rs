//! A rayon pool whose threads can be joined.

use std::sync::Arc;
use std::thread::JoinHandle;

/// The deepest program that the compiler accepts needs this much.
const STACK_BYTES: usize = 16 << 20;

type Hook = Arc<dyn Fn(usize) + Send + Sync>;

/// The threads to start.
#[must_use = "nothing starts until `Queue::start`"]
pub struct Threads {
    count: usize,
    name: String,
    on_start: Hook,
    on_end: Hook,
}

/// Why threads did not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// The queue has threads already.
    #[error("the queue has been started already")]
    Started,
    /// The system refused.
    #[error("could not start the threads: {0}")]
    Refused(#[from] rayon::ThreadPoolBuildError),
}

impl Threads {
    /// So many, and at least one.
    pub fn new(count: usize) -> Self {
        Self { count: count.max(1), name: "worker".into(), on_start: Arc::new(|_| ()), on_end: Arc::new(|_| ()) }
    }

    /// Names them `name-0`, `name-1` and so on.
    pub fn name(self, name: &str) -> Self {
        Self { name: name.replace('\0', ""), ..self }
    }

    /// Runs on each thread before its first job, with the thread's index.
    pub fn on_start(self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { on_start: Arc::new(hook), ..self }
    }

    /// Runs on each thread after its last job.
    pub fn on_end(self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { on_end: Arc::new(hook), ..self }
    }

    pub(crate) fn spawn(self) -> Result<(rayon::ThreadPool, Joiner), StartError> {
        let Self { count, name, on_start, on_end } = self;
        let mut joiner = Joiner(Vec::new());
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(count)
            .start_handler(move |index| on_start(index))
            .exit_handler(move |index| on_end(index))
            // Jobs catch their own panics. Without a handler, one in a hook would abort the process.
            .panic_handler(drop)
            .spawn_handler(|thread| {
                let builder = std::thread::Builder::new().name(format!("{name}-{}", thread.index()));
                joiner.0.push(builder.stack_size(STACK_BYTES).spawn(|| thread.run())?);
                Ok(())
            })
            .build()?;
        Ok((pool, joiner))
    }
}

/// Waits for the threads when it is dropped. Rayon only signals them, and one that outlives its library crashes.
pub(crate) struct Joiner(Vec<JoinHandle<()>>);

impl Drop for Joiner {
    fn drop(&mut self) {
        let current = std::thread::current().id();
        for thread in self.0.drain(..).filter(|thread| thread.thread().id() != current) {
            _ = thread.join();
        }
    }
}
