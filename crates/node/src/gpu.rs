//! Programs as GLSL.

use napi_derive::napi;
use pixelbend_compile::with_deep_stack;

use crate::fault::{Result, invalid};
use crate::program::Program;
use crate::raster::edge;

#[napi(catch_unwind)]
pub fn to_glsl(program: &Program, is_premultiplied: bool, outside: String) -> Result<String> {
    let pixelbend_ir::Program::Kernel(kernel) = program.variant(is_premultiplied)?.program() else {
        return invalid("a graph, or a shader with passes or buffers, cannot be one fragment shader");
    };
    Ok(with_deep_stack(|| pixelbend_glsl::export(kernel, edge(&outside))))
}

/// A shader for each step, for the browser's GPU path.
#[napi(catch_unwind)]
pub fn to_glsl_passes(program: &Program, is_premultiplied: bool) -> Result<Vec<String>> {
    let steps = program.variant(is_premultiplied)?.program().steps();
    Ok(with_deep_stack(|| steps.iter().map(|step| pixelbend_glsl::pass(&step.kernel)).collect()))
}
