//! Slow work is cut up as it is drawn. A turn of no length stands for slowness, so that these tests read no clock.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pixelbend_compile::{Options, Source, compile};
use pixelbend_ir::image::{Edge, Format, Layout, Rect};
use pixelbend_ir::{Assumptions, Halt, Interrupt, Program, Watchdog, optimise_until};
use pixelbend_queue::{Queue, Spec, Threads};
use pixelbend_render::{Generation, Geometry, Input, Pipeline, Render, Request, Surface};

const FRAME: Rect = Rect { start: [0, 0], end: [128, 96] };
const LOOP: &str = "for (int i = 0; i < 200; i++) dst += 0.001 * sin(dst + outCoord().x);";

fn kernel(name: &str, body: &str) -> String {
    format!("kernel {name} {{ input image4 src; output pixel4 dst; void evaluatePixel() {{ {body} }} }}")
}

/// A slow node, and a cheap one that reads around each pixel of it.
fn graph() -> String {
    let slow = kernel("Slow", &format!("dst = sampleNearest(src, outCoord()); {LOOP}"));
    let shift = kernel("Shift", "dst = sampleNearest(src, outCoord() + 1.0);");
    format!(
        r#"<graph name="G"><inputImage type="image4" name="src"/><outputImage type="image4" name="dst"/>
        <kernel><![CDATA[{slow}]]></kernel><kernel>{shift}</kernel><node id="a" name="Slow"/><node id="b" name="Shift"/>
        <connect fromImage="src" toNode="a" toInput="src"/><connect fromNode="a" fromOutput="dst" toNode="b" toInput="src"/>
        <connect fromNode="b" fromOutput="dst" toImage="dst"/></graph>"#
    )
}

fn programs() -> [String; 4] {
    let stencil = "for (float i = -99.0; i < 99.0; i++) dst += 0.005 * sampleNearest(src, outCoord() + i);";
    let divergent = "for (float i = 0.0; i < 200.0 + outCoord().x; i++) dst.r = sin(dst.r + i);";
    [kernel("K", LOOP), kernel("K", stencil), kernel("K", divergent), graph()]
}

fn request(source: &str) -> Request {
    let (layout, pixel_size) = (Layout::packed(Format::RGBA8, FRAME), [1.0; 2]);
    let bytes = Arc::new((0..layout.byte_len()).map(|i| (i * 37) as u8).collect::<Vec<_>>());
    Request {
        pipeline: Arc::new(Pipeline::new(
            compile(&Source::Text(source.into()), Options::default()).unwrap().program,
            Generation::Off,
        )),
        parameters: Vec::new(),
        inputs: vec![Input { bytes, layout, pixel_size, atlases: None }],
        edge: Edge::Clamp,
        frame: Geometry { rect: FRAME, pixel_size },
        span: FRAME,
        most_iterations: 1000,
        keeps_state: false,
        has_shared_input: false,
        most_pixels: 1 << 28,
    }
}

/// Hands its pixels over when the job lets go of them.
struct Output(Vec<u8>, Arc<Mutex<Vec<u8>>>);

impl AsMut<[u8]> for Output {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        *self.1.lock().unwrap() = std::mem::take(&mut self.0);
    }
}

fn slow_job(request: Request, listener: impl Fn(f64) + Send + Sync + 'static) -> (Spec, Arc<Mutex<Vec<u8>>>) {
    let (layout, pixels) = (Layout::packed(Format::RGBA8, FRAME), Arc::default());
    let outputs = vec![(Output(vec![0; layout.byte_len()], Arc::clone(&pixels)), layout)];
    (Render::with_turn(request, Duration::ZERO).job(FRAME, outputs, Some(Box::new(listener))), pixels)
}

#[test]
fn a_slow_render_goes_in_small_steps_and_gives_the_same_pixels() {
    let queue = Queue::new();
    queue.start(Threads::new(3)).unwrap();
    for source in programs() {
        let (request, layout, watchdog) = (request(&source), Layout::packed(Format::RGBA8, FRAME), Watchdog::default());
        let mut whole = vec![0; layout.byte_len()];
        let plan = request.plan(&request.bind(&watchdog).unwrap(), &watchdog).unwrap();
        plan.draw(FRAME, &request.images(), &mut [Surface { bytes: &mut whole, layout }], &watchdog).unwrap();

        let fractions = Arc::new(Mutex::new(vec![0.0]));
        let heard = fractions.clone();
        let (job, pixels) = slow_job(request, move |fraction| heard.lock().unwrap().push(fraction));
        queue.submit(job).wait().unwrap();
        assert!(*pixels.lock().unwrap() == whole, "{source}");
        let fractions = fractions.lock().unwrap();
        assert!(fractions.windows(2).all(|pair| pair[1] - pair[0] < 0.2), "{fractions:?}\n{source}");
        assert!((0.98..1.000_001).contains(fractions.last().unwrap()), "{fractions:?}\n{source}");
    }
}

#[test]
fn a_higher_priority_runs_before_a_slow_render_has_got_far() {
    for source in programs() {
        let (queue, done, done_by_then) =
            (Arc::new(Queue::new()), Arc::new(Mutex::new(0.0)), Arc::new(Mutex::new(None)));
        let (submitter, seen) = (queue.clone(), done_by_then.clone());
        let listener = move |fraction| {
            if std::mem::replace(&mut *done.lock().unwrap(), fraction) == 0.0 {
                let (done, seen) = (done.clone(), seen.clone());
                let note = Spec::once(move |_| {
                    *seen.lock().unwrap() = Some(*done.lock().unwrap());
                    Ok(())
                });
                submitter.submit(note.priority(9));
            }
        };
        queue.submit(slow_job(request(&source), listener).0).wait().unwrap();
        assert!(done_by_then.lock().unwrap().is_some_and(|done| done < 0.3), "{source}");
    }
}

#[test]
fn planning_and_compiling_can_be_stopped_and_begun_again() {
    let (request, flag) = (request(&graph()), AtomicBool::new(true));
    let (stopped, free) = (Watchdog { cancelled: Some(&flag), ..Watchdog::default() }, Watchdog::default());
    let binding = request.bind(&free).unwrap();
    assert_eq!(request.plan(&binding, &stopped).err(), Some(Halt::Cancelled.into()));
    assert!(request.plan(&binding, &free).is_ok());
    // With its code there, what is left is the footprints.
    assert_eq!(request.plan(&binding, &stopped).err(), Some(Halt::Cancelled.into()));

    let long = self::request(&kernel("K", &"dst = sin(dst + outCoord().x);".repeat(2000)));
    let (Program::Kernel(long), flag) = (long.pipeline.program(), AtomicBool::new(false)) else { unreachable!() };
    let halfway = Interrupt::by(&Watchdog { cancelled: Some(&flag), ..free }, |interrupt| {
        flag.store(true, std::sync::atomic::Ordering::Relaxed);
        optimise_until(&long.pixel, &Assumptions::default(), interrupt)
    });
    assert_eq!(halfway.err(), Some(Halt::Cancelled));
}

/// Never raised. It counts how often it is read.
#[derive(Debug, Default)]
struct Readings(AtomicUsize);

impl pixelbend_ir::Flag for Readings {
    fn is_raised(&self) -> bool {
        self.0.fetch_add(1, Ordering::Relaxed);
        false
    }
}

#[test]
fn the_watchdog_is_asked_inside_one_long_pass_of_a_loop() {
    const CALLS: usize = 20_000;
    let body = "x = tan(x);".repeat(CALLS);
    // For each pixel, once for a block, and once for a call.
    for (start, function) in [("outCoord().x", "evaluatePixel"), ("p", "evaluatePixel"), ("p", "evaluateDependents")] {
        let (result, rest) = match function {
            "evaluatePixel" => ("dst = pixel4(x);", ""),
            _ => ("d = x;", "void evaluatePixel() { dst = pixel4(d); }"),
        };
        let source = format!(
            "kernel K {{ output pixel4 dst; parameter float p; dependent float d; {rest}
            void {function}() {{ float x = {start}; for (float i = p; i < 2.0; i += 1.0) {{ {body} }} {result} }} }}"
        );
        let compiled = compile(&Source::Text(source.into()), Options::default());
        let pipeline = Arc::new(Pipeline::new(compiled.unwrap().program, Generation::Off));
        let frame = Rect::new(0, 0, 16, 1);
        let request = Request {
            pipeline,
            parameters: vec![0.0],
            inputs: Vec::new(),
            edge: Edge::Clamp,
            frame: Geometry { rect: frame, pixel_size: [1.0; 2] },
            span: frame,
            most_iterations: 100,
            most_pixels: 100,
            keeps_state: false,
            has_shared_input: false,
        };
        let readings = Readings::default();
        let watchdog = Watchdog { cancelled: Some(&readings), ..Watchdog::default() };
        let plan = request.plan(&request.bind(&watchdog).unwrap(), &Watchdog::default()).unwrap();
        let layout = Layout::packed(Format::RGBA8, frame);
        plan.draw(frame, &[], &mut [Surface { bytes: &mut [0; 64], layout }], &watchdog).unwrap();
        assert!(readings.0.into_inner() >= CALLS / Watchdog::MOST_UNWATCHED, "{start} in {function}");
    }
}
