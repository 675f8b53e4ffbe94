//! A program's WebAssembly module, and what `ts/browser` has to know about it.

use napi::Env;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;
use pixelbend_compile::with_deep_stack;
use pixelbend_ir::Source;

use crate::fault::{Result, internal};
use crate::program::Program;

#[napi(object, object_from_js = false)]
pub struct Routine {
    pub name: u32,
    pub array_bytes: u32,
    /// For each array: its offset, and the first slot, the stride and the length of its table.
    pub published: Vec<Vec<u32>>,
}

#[napi(object, object_from_js = false)]
pub struct Step {
    /// Each is an input's index, or a step and one of its outputs.
    pub inputs: Vec<Vec<u32>>,
    pub outputs: u32,
    pub uniforms: u32,
    pub is_generator: bool,
    pub parameters: Option<Routine>,
    pub dependents: Option<Routine>,
    pub changed: Option<Routine>,
    pub generated: Option<Routine>,
    pub floats: Routine,
    pub bytes: Option<Routine>,
}

#[napi(object, object_from_js = false)]
pub struct Bundle<'env> {
    pub binary: BufferSlice<'env>,
    pub heap_start: u32,
    pub steps: Vec<Step>,
}

fn routine(routine: pixelbend_wasm::Routine) -> Routine {
    let published = routine.published.iter().map(|&(offset, table)| vec![offset, table.first, table.stride, table.len]);
    Routine { name: routine.export, array_bytes: routine.array_bytes, published: published.collect() }
}

fn step(step: pixelbend_wasm::Step) -> Step {
    let source = |source: &Source| match *source {
        Source::Input(input) => vec![input as u32],
        Source::Node(node, output) => vec![node as u32, output as u32],
    };
    Step {
        inputs: step.inputs.iter().map(source).collect(),
        outputs: step.outputs as u32,
        uniforms: step.uniforms as u32,
        is_generator: step.is_generator,
        parameters: step.parameters.map(routine),
        dependents: step.dependents.map(routine),
        changed: step.changed.map(routine),
        generated: step.generated.map(routine),
        floats: routine(step.floats),
        bytes: step.bytes.map(routine),
    }
}

#[napi(catch_unwind)]
pub fn to_wasm<'env>(env: &'env Env, program: &Program, is_premultiplied: bool) -> Result<Bundle<'env>> {
    let pipeline = program.variant(is_premultiplied)?;
    let bundle = with_deep_stack(|| pixelbend_wasm::emit(pipeline.program()))
        .map_err(|error| napi::Error::new("instructions", error.to_string()))?;
    Ok(Bundle {
        binary: BufferSlice::copy_from(env, bundle.bytes).map_err(internal)?,
        heap_start: bundle.heap_start,
        steps: bundle.steps.into_iter().map(step).collect(),
    })
}
