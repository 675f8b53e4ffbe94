//! What the fuzz targets share. `docs/contributing.md` says how to run them.

pub mod guarded;

use std::sync::Arc;
use std::time::{Duration, Instant};

use pixelbend_compile::{Compiled, Options, Source, with_deep_stack};
use pixelbend_ir::image::{Edge, Format, Layout, Rect};
use pixelbend_ir::{Program, Step, Watchdog, validate};
use pixelbend_render::{Generation, Geometry, Input, Pipeline, Request, Surface};

/// Whatever compiles must be valid IR, and every back end must take it.
pub fn compile(bytes: &[u8]) -> Option<Compiled> {
    compile_with(bytes, Options::default())
}

/// Likewise.
pub fn compile_with(bytes: &[u8], options: Options) -> Option<Compiled> {
    let compiled = pixelbend_compile::compile(&Source::Bytes(bytes.into()), options).ok()?;
    for Step { kernel, inputs, .. } in compiled.program.steps() {
        let others = [&kernel.needed, &kernel.changed, &kernel.generated].into_iter().flatten();
        others.chain([&kernel.pixel, &kernel.dependents]).for_each(|function| validate(function, kernel.uniform_count, inputs.len()).unwrap());
        with_deep_stack(|| _ = pixelbend_glsl::export(&kernel, Edge::Clamp));
    }
    with_deep_stack(|| _ = pixelbend_wasm::emit(&compiled.program));
    Some(compiled)
}

/// How long a call may take, and how far past that it may run on a busy machine.
const TIMEOUT: Duration = Duration::from_millis(50);
const OVERRUN: Duration = Duration::from_secs(2);

/// Plans and draws a small frame, and then a part of it. An error is fine. A panic is not, nor is a missed deadline
/// or a part that differs from the whole.
pub fn render(program: Program) {
    let (interface, frame, part) = (program.interface().clone(), Rect::new(0, 0, 12, 9), Rect::new(0, 6, 12, 3));
    let layout = Layout::packed(Format::RGBA8, frame);
    let mut bytes = vec![0; layout.byte_len()];
    bytes.iter_mut().zip(0..).for_each(|(byte, i)| *byte = (i * 37) as u8);
    let bytes = Arc::new(bytes);
    let request = Request {
        pipeline: Arc::new(Pipeline::new(program, Generation::Always)),
        parameters: interface.default_parameters(),
        inputs: vec![Input { bytes, layout, pixel_size: [1.0; 2], atlases: None }; interface.inputs.len()],
        edge: Edge::Clamp,
        frame: Geometry { rect: frame, pixel_size: [1.0; 2] },
        span: frame,
        most_iterations: 1 << 22,
        most_pixels: 1 << 16,
        keeps_state: true,
        has_shared_input: false,
    };
    let draw = |span: Rect| {
        let (request, deadline) = (Request { span, ..request.clone() }, Instant::now() + TIMEOUT);
        let watchdog = Watchdog { deadline: Some(deadline), ..Watchdog::default() };
        let mut outputs = vec![vec![0; layout.byte_len()]; interface.outputs.len()];
        let mut surfaces: Vec<_> = outputs.iter_mut().map(|bytes| Surface { bytes, layout }).collect();
        let drawn = with_deep_stack(|| request.plan(&request.bind(&watchdog)?, &watchdog)?.draw(span, &request.images(), &mut surfaces, &watchdog));
        assert!(Instant::now() < deadline + OVERRUN, "the deadline was missed");
        drawn.map(|()| outputs.into_iter().map(|bytes| bytes[layout.offset(part.start)..].to_vec()).collect::<Vec<_>>())
    };
    if let Ok(whole) = draw(frame) {
        assert!(draw(part).ok().is_none_or(|part| part == whole), "a part differs from the whole");
    }
}
