//! IR to a WebAssembly SIMD128 module, with four pixels to a vector and the same bits as every other back end.
//!
//! Every function of a program becomes a [`Routine`] with one signature:
//! `(uniforms, images, outputs, arrays, x, y, width, height, iterations) -> status`.
//! The first four are addresses. It fills each output with rows padded to four pixels, and gives 1 if a pixel looped
//! more often than `iterations`. In long loops it calls the import `host.poll`, which may throw.
//! `ts/browser/engine.ts` is the host.

mod body;
mod lanes;
mod module;
mod routine;
mod sample;
mod storage;

use module::Module;
use pixelbend_ir::image::PixelType;
use pixelbend_ir::{Assumptions, Function, Program, Range, Source, optimise, slots};
pub use routine::{Routine, TooLarge};
use storage::Storage;

/// A module, and what its host has to know.
pub struct Bundle {
    /// The binary.
    pub bytes: Vec<u8>,
    /// The first address that the host may use.
    pub heap_start: u32,
    /// As [`Program::steps`] lists them.
    pub steps: Vec<Step>,
}

/// One kernel of a program.
pub struct Step {
    /// What feeds each input.
    pub inputs: Vec<Source>,
    /// How many outputs it has.
    pub outputs: usize,
    /// How many uniforms.
    pub uniforms: usize,
    /// Whether it reads no image.
    pub is_generator: bool,
    /// For a node of a graph: reads the graph's uniforms, and publishes the node's parameters.
    pub parameters: Option<Routine>,
    /// Publishes the dependents.
    pub dependents: Option<Routine>,
    /// For a node of a graph: gives the region as one pixel.
    pub changed: Option<Routine>,
    /// Likewise, for a lone kernel too.
    pub generated: Option<Routine>,
    /// Reads and writes four floats for each pixel.
    pub floats: Routine,
    /// For a lone kernel: reads and writes four bytes for each pixel, given square pixels near the origin.
    pub bytes: Option<Routine>,
}

/// Emits the module for a kernel or a graph.
pub fn emit(program: &Program) -> Result<Bundle, TooLarge> {
    let module = Module::default();
    let general = |function: &Function, tracked: &[bool]| {
        routine::emit(&module, &optimise(function, &Assumptions::default()), Storage::Floats, tracked)
    };
    let optional = |function: Option<&Function>| {
        function.filter(|function| !function.body.is_empty()).map(|function| general(function, &[])).transpose()
    };
    let nodes = if let Program::Graph(graph) = program { &graph.nodes[..] } else { &[] };

    let mut steps = Vec::new();
    for (index, pixelbend_ir::Step { kernel, inputs, .. }) in program.steps().into_iter().enumerate() {
        let (node, tracked) =
            (nodes.get(index), inputs.iter().map(|source| matches!(source, Source::Node(..))).collect::<Vec<_>>());
        let samples = vec![Range::of_samples(PixelType::U8); inputs.len()];
        let usual = Assumptions {
            uniforms: slots::square_pixels(inputs.len()).collect(),
            samples,
            near: true,
            finite: Vec::new(),
        };
        let bytes = matches!(program, Program::Kernel(_))
            .then(|| routine::emit(&module, &optimise(&kernel.pixel, &usual), Storage::Bytes, &[]));
        steps.push(Step {
            inputs,
            outputs: kernel.interface.outputs.len(),
            uniforms: kernel.uniform_count,
            is_generator: kernel.is_generator(),
            parameters: optional(node.map(|node| &node.parameters))?,
            dependents: optional(Some(&kernel.dependents))?,
            changed: optional(node.and(kernel.changed.as_ref()))?,
            generated: optional(kernel.generated.as_ref())?,
            floats: general(&kernel.pixel, &tracked)?,
            bytes: bytes.transpose()?,
        });
    }
    let (bytes, heap_start) = module.finish();
    Ok(Bundle { bytes, heap_start, steps })
}
