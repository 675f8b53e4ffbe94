//! What the fuzz targets share. `docs/contributing.md` says how to run them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use pixelbend_compile::{Compiled, Options, Source, with_deep_stack};
use pixelbend_ir::image::{Edge, Format, Layout, Rect};
use pixelbend_ir::{Program, Watch, validate};
use pixelbend_render::{Geometry, Input, Pipeline, Request, Surface};

/// Whatever compiles must be valid IR, and every back end must take it.
pub fn compile(bytes: &[u8]) -> Option<Compiled> {
    let compiled = pixelbend_compile::compile(&Source::Bytes(bytes.into()), Options::default()).ok()?;
    for (kernel, inputs) in compiled.program.steps() {
        let others = [&kernel.needed, &kernel.changed, &kernel.generated].into_iter().flatten();
        others.chain([&kernel.pixel, &kernel.dependents]).for_each(|function| validate(function, kernel.uniform_count, inputs.len()).unwrap());
    }
    with_deep_stack(|| _ = pixelbend_wasm::emit(&compiled.program));
    Some(compiled)
}

/// Plans and draws a few pixels. An error is fine, and a panic is not.
pub fn render(program: Program) {
    let (interface, rect) = (program.interface().clone(), Rect::new(0, 0, 5, 3));
    let layout = Layout::packed(Format::RGBA8, rect);
    let request = Request {
        pipeline: Arc::new(Pipeline::new(program)),
        parameters: interface.default_parameters(),
        inputs: vec![Input { bytes: Arc::new([99; 60]), layout, pixel_size: [1.0; 2] }; interface.inputs.len()],
        edge: Edge::Clamp,
        frame: Geometry { rect, pixel_size: [1.0; 2] },
        span: rect,
        most_iterations: 200,
        most_pixels: 1 << 16,
    };
    let watch = Watch { iterations: 200, deadline: Some(Instant::now() + Duration::from_millis(50)), cancelled: None };
    let mut outputs = vec![[0; 60]; interface.outputs.len()];
    let mut surfaces: Vec<_> = outputs.iter_mut().map(|bytes| Surface { bytes, layout }).collect();
    with_deep_stack(|| _ = request.bind(&watch).map(|binding| request.plan(&binding).draw(rect, &request.images(), &mut surfaces, &watch)));
}
