//! After warm-up, a render allocates nothing for each tile, and a parallel-for nothing for each index.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use pixelbend_compile::{Options, Source, compile};
use pixelbend_ir::image::{self, Edge, Format, Rect};
use pixelbend_queue::{Queue, Spec};
use pixelbend_render::{Generation, Geometry, Input, Pipeline, Render, Request};

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it passes every call on unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's promises hold for this call too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The fewest allocations in some runs of a job on this thread. The test harness may add its own to one.
fn allocations(queue: &Queue, spec: impl Fn() -> Spec) -> usize {
    let run = |_| {
        let (spec, before) = (spec(), ALLOCATIONS.load(Relaxed));
        queue.submit(spec).wait().unwrap();
        ALLOCATIONS.load(Relaxed) - before
    };
    (0..3).map(run).min().unwrap()
}

fn render(pipeline: &Arc<Pipeline>, height: usize) -> Spec {
    let (rect, pixel_size) = (Rect::new(0, 0, 1024, height), [1.0; 2]);
    let layout = image::Layout::packed(Format::RGBA8, rect);
    let request = Request {
        keeps_state: false,
        has_shared_input: false,
        pipeline: pipeline.clone(),
        parameters: vec![2.0],
        inputs: vec![Input { bytes: Arc::new(vec![7; layout.byte_len()]), layout, pixel_size, atlases: None }],
        edge: Edge::Clamp,
        frame: Geometry { rect, pixel_size },
        span: rect,
        most_iterations: 100,
        most_pixels: 1 << 28,
    };
    Render::with_turn(request, Duration::from_secs(3600)).job(rect, vec![(vec![0; layout.byte_len()], layout)], None)
}

#[test]
fn more_work_takes_no_more_allocations() {
    let queue = Queue::new();
    let indices = |count| allocations(&queue, || Spec::parallel_for(count, 1, |_, _| Ok(())));
    assert_eq!(indices(10), indices(100_000));

    for source in
        [include_str!("../../../kernels/gaussian-blur.pbk"), include_str!("../../../kernels/separable-blur.pbg")]
    {
        let pipeline = Arc::new(Pipeline::new(
            compile(&Source::Text(source.into()), Options::default()).unwrap().program,
            Generation::Always,
        ));
        assert_eq!(allocations(&queue, || render(&pipeline, 1536)), allocations(&queue, || render(&pipeline, 6144)));
    }
}
