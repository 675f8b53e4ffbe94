//! 2,048 empty jobs on two threads, beside two plainer ways to run them. It prints the best time of each in µs.

use std::hint::black_box;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;

use pixelbend_queue::{Queue, Spec, Threads};

const JOBS: usize = 2048;
const THREADS: usize = 2;

fn report(name: &str, mut run: impl FnMut()) {
    let time = |_| {
        let start = Instant::now();
        run();
        start.elapsed()
    };
    println!("{name}\t{}", (0..500).map(time).min().unwrap_or_default().as_secs_f64() * 1e6);
}

fn main() {
    let queue = Queue::new();
    queue.start(Threads::new(THREADS)).unwrap();
    report("pixelbend-queue, one job each", || {
        let jobs: Vec<_> = (0..JOBS).map(|_| queue.submit(Spec::once(|_| black_box(Ok(()))))).collect();
        jobs.iter().rev().for_each(|job| job.wait().unwrap());
    });
    report("pixelbend-queue, submitted together", || {
        let jobs = queue.submit_all((0..JOBS).map(|_| Spec::once(|_| black_box(Ok(())))));
        jobs.iter().rev().for_each(|job| job.wait().unwrap());
    });
    report("pixelbend-queue, one parallel-for", || {
        queue.submit(Spec::parallel_for(JOBS, 1, |_, _| black_box(Ok(())))).wait().unwrap()
    });

    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().unwrap();
    report("rayon::scope", || pool.scope(|scope| (0..JOBS).for_each(|_| scope.spawn(|_| black_box(())))));

    let ((sender, receiver), (done, finished)) = (mpsc::channel::<Box<dyn FnOnce() + Send>>(), mpsc::channel());
    let receiver = Arc::new(Mutex::new(receiver));
    for _ in 0..THREADS {
        let (receiver, done) = (receiver.clone(), done.clone());
        let next = move || receiver.lock().unwrap().recv().ok();
        std::thread::spawn(move || {
            std::iter::from_fn(next).try_for_each(|job| {
                job();
                done.send(())
            })
        });
    }
    report("mutex and channel", || {
        (0..JOBS).for_each(|_| sender.send(Box::new(|| black_box(()))).unwrap());
        finished.iter().take(JOBS).for_each(drop);
    });
}
