//! The queue's promises. A queue with no threads runs on the waiting thread, which makes order observable.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::time::Duration;

use pixelbend_queue::{Failure, Job, Queue, Spec, Threads};

#[derive(Clone, Default)]
struct Log(Arc<Mutex<String>>);

impl Log {
    fn job(&self, letter: char) -> Spec {
        let log = self.clone();
        Spec::once(move |_| {
            log.0.lock().unwrap().push(letter);
            Ok(())
        })
    }

    fn text(&self) -> String {
        self.0.lock().unwrap().clone()
    }
}

fn started(threads: usize) -> Queue {
    let queue = Queue::new();
    queue.start(Threads::new(threads)).unwrap();
    queue
}

#[test]
fn priority_then_arrival() {
    let (queue, log) = (Queue::new(), Log::default());
    let jobs = [('a', 0), ('b', 5), ('c', 0), ('d', -1), ('e', 5)]
        .map(|(letter, priority)| queue.submit(log.job(letter).priority(priority)));
    assert_eq!(queue.waiting(), 5);
    queue.combine(jobs).wait().unwrap();
    assert_eq!((log.text().as_str(), queue.waiting()), ("beacd", 0));
}

#[test]
fn prerequisites_and_holds() {
    let (queue, log) = (Queue::new(), Log::default());
    let held = queue.submit(log.job('b').held(true));
    let last = queue.submit(log.job('c').priority(9).after([held.clone()]));
    queue.submit(log.job('a')).wait().unwrap();
    assert!(last.outcome().is_none());
    held.release();
    held.release();
    last.wait().unwrap();
    assert_eq!(log.text(), "abc");
}

#[test]
fn a_failure_runs_down_a_long_chain_without_running_it() {
    let (queue, log) = (Queue::new(), Log::default());
    let first = queue.submit(Spec::once(|_| panic!("on purpose")));
    let last = (0..100_000).fold(first, |before, _| queue.submit(log.job('x').after([before])));
    assert!(matches!(last.wait(), Err(Failure::Panicked(message)) if &*message == "on purpose"));
    assert_eq!(log.text(), "");
}

#[test]
fn a_parent_ends_after_its_children_and_fails_with_them() {
    let (queue, log) = (Queue::new(), Log::default());
    let children = log.clone();
    let parent = queue.submit(Spec::once(move |context| {
        let first = context.spawn(children.job('a'));
        context.spawn(children.job('b').after([first]));
        Ok(())
    }));
    queue.submit(log.job('c').priority(1).after([parent])).wait().unwrap();
    assert_eq!(log.text(), "abc");

    let unlucky = queue.submit(Spec::once(|context| {
        context.spawn(Spec::once(|_| Err(Failure::of(std::fmt::Error))));
        Ok(())
    }));
    assert!(matches!(unlucky.wait(), Err(Failure::Failed(_))));
}

#[test]
fn parallel_for_visits_each_index_once() {
    let queue = started(3);
    for (count, batch) in [(0, 1), (1, 9), (1000, 1), (1000, 7), (1000, 0), (5, usize::MAX)] {
        let visits: Arc<Vec<_>> = Arc::new((0..count).map(|_| AtomicUsize::new(0)).collect());
        let seen = visits.clone();
        let visit = Spec::parallel_for(count, batch, move |index, _| {
            seen[index].fetch_add(1, SeqCst);
            Ok(())
        });
        queue.submit(visit).wait().unwrap();
        assert!(visits.iter().all(|visits| visits.load(SeqCst) == 1));
    }
}

#[test]
fn all_threads_join_one_parallel_for() {
    let (queue, barrier) = (started(3), Barrier::new(3));
    let meet = Spec::parallel_for(3, 1, move |_, _| {
        barrier.wait();
        Ok(())
    });
    assert!(queue.submit(meet).wait().is_ok());
}

#[test]
fn a_small_job_passes_an_endless_one() {
    let (queue, (sender, ended)) = (started(1), mpsc::channel());
    let endless = queue.submit(Spec::parallel_for(usize::MAX / 2, 1, |_, _| Ok(())).weight(1 << 30));
    queue.submit(Spec::once(|_| Ok(())).on_end(move |_| sender.send(()).unwrap()));
    ended.recv_timeout(Duration::from_secs(60)).unwrap();
    endless.cancel();
    assert!(matches!(endless.wait(), Err(Failure::Cancelled)));
}

#[test]
fn a_job_may_wait_for_another_on_the_only_thread() {
    let (queue, log) = (Arc::new(started(1)), Log::default());
    let (inner, job, (sender, ended)) = (queue.clone(), log.job('a'), mpsc::channel());
    queue.submit(
        Spec::once(move |_| inner.submit(job).wait()).on_end(move |outcome| sender.send(outcome.is_ok()).unwrap()),
    );
    assert_eq!((ended.recv().unwrap(), log.text().as_str()), (true, "a"));
}

#[test]
fn threads_have_names_and_hooks() {
    let (queue, (sender, events)) = (Queue::new(), mpsc::channel());
    let hook = |when: &'static str| {
        let sender = sender.clone();
        move |_| sender.send(format!("{when} {}", std::thread::current().name().unwrap())).unwrap()
    };
    queue.start(Threads::new(2).name("tile").on_start(hook("start")).on_end(hook("end"))).unwrap();
    assert!(queue.start(Threads::new(1)).is_err());
    queue.stop();
    let mut events: Vec<_> = events.try_iter().collect();
    events.sort();
    assert_eq!(events, ["end tile-0", "end tile-1", "start tile-0", "start tile-1"]);
}

#[test]
fn dropping_a_queue_ends_its_jobs() {
    let queue = Queue::new();
    let (ready, held) = (queue.submit(Spec::default()), queue.submit(Spec::default().held(true)));
    drop(queue);
    held.release();
    assert!([ready, held].iter().all(|job| matches!(job.outcome(), Some(Err(Failure::Cancelled)))));
}

#[test]
fn every_job_ends_once_under_random_use() {
    for seed in 0..40 {
        let (mut rng, queue, ends) = (fastrand::Rng::with_seed(seed), started(2), Arc::new(AtomicUsize::new(0)));
        let mut jobs: Vec<Job> = vec![queue.submit(Spec::default())];
        for _ in 0..500 {
            let (ends, fails) = (ends.clone(), rng.u8(..30) == 0);
            let spec = Spec::parallel_for(rng.usize(..20), rng.usize(..4), move |_, context| {
                context.spawn(Spec::once(move |_| if fails { Err(Failure::Cancelled) } else { Ok(()) }));
                Ok(())
            });
            let after: Vec<_> = (0..rng.usize(..3)).map(|_| jobs[rng.usize(..jobs.len())].clone()).collect();
            let spec = spec.priority(rng.i32(-1..2)).weight(rng.u64(..100)).after(after);
            jobs.push(queue.submit(spec.on_end(move |_| _ = ends.fetch_add(1, SeqCst))));
            match rng.u8(..20) {
                0 => jobs[rng.usize(..jobs.len())].cancel(),
                1 => queue.set_paused(rng.bool()),
                _ => {}
            }
        }
        queue.set_paused(false);
        jobs.iter().for_each(|job| _ = job.wait());
        queue.stop();
        assert_eq!((ends.load(SeqCst), queue.waiting()), (500, 0), "seed {seed}");
    }
}

#[test]
fn jobs_that_are_submitted_together_keep_their_order_and_their_holds() {
    let (queue, (sender, receiver)) = (Queue::new(), std::sync::mpsc::channel());
    let spec = |index| {
        let sender = sender.clone();
        Spec::once(move |_| sender.send(index).map_err(Failure::of)).held(index == 1)
    };
    let jobs = queue.submit_all((0..4).map(spec));
    jobs[3].wait().unwrap();
    jobs[1].release();
    jobs[1].wait().unwrap();
    assert_eq!(receiver.try_iter().collect::<Vec<_>>(), [0, 2, 3, 1]);
}

#[test]
fn sharing_takes_idle_threads_and_waits_for_no_job() {
    let (queue, both) = (started(2), Barrier::new(2));
    let ((has_started, start), (finish, may_finish)) = (mpsc::channel(), mpsc::channel());
    let busy = queue.submit(Spec::once(move |_| {
        has_started.send(()).unwrap();
        may_finish.recv().map_err(Failure::of)
    }));
    start.recv().unwrap();
    let mut numbers = [1, 2];
    queue.share(8, numbers.iter_mut(), |number| {
        both.wait();
        *number *= 10;
    });
    assert_eq!((numbers, busy.outcome().is_none()), ([10, 20], true));

    // A job that came meanwhile runs afterwards, with no help from this thread.
    let (has_run, run) = mpsc::channel();
    queue.share(8, [has_run].into_iter(), |has_run| {
        queue.submit(Spec::once(move |_| has_run.send(()).map_err(Failure::of)));
    });
    run.recv_timeout(Duration::from_secs(60)).unwrap();
    finish.send(()).unwrap();
}
