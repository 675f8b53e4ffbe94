//! The front end for kernels (.pbk), graphs (.pbg) and GLSL shaders.
//!
//! Bytes go through [`decode()`], the lexer, the preprocessor and the parser. One pass then checks types and writes
//! IR, inlining every call. Each stage reports what it finds and goes on, so one run shows several errors.
//! The two languages share all these stages, and differ in their declarations, types and built-ins.

mod ast;
mod decode;
mod graph;
mod lexer;
mod lower;
mod options;
mod parser;
mod preprocess;
mod report;
mod shader;
mod sources;
mod types;

pub use decode::decode;
pub use graph::compile_graph;
pub use options::Options;
use pixelbend_ir::{Diagnostic, Kernel};
pub use shader::{compile_project, compile_shader, is_shader};
pub use sources::{File, Include, Sources};

use crate::lexer::Excerpt;
use crate::report::Report;
use crate::types::Language;

/// Compiles a kernel. There is one unless the diagnostics, which come in source order, hold an error.
pub fn compile_kernel(sources: &mut Sources, options: &Options) -> (Option<Kernel>, Vec<Diagnostic>) {
    Report::on(sources, |text, report| kernel_in(&Excerpt::whole(text, 0), options, report))
}

fn kernel_in(source: &Excerpt, options: &Options, report: &mut Report) -> Option<Kernel> {
    let arena = typed_arena::Arena::new();
    let tokens = preprocess::run(std::slice::from_ref(source), Language::PixelBender, options, &arena, report)?.tokens;
    let syntax = parser::kernel(&tokens, report)?;
    lower::kernel(&syntax, options, report)
}
