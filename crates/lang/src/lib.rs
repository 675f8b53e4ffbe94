//! The front end for kernels (.pbk) and graphs (.pbg).
//!
//! Bytes go through [`decode()`], the lexer, the preprocessor and the parser. One pass then checks types and writes
//! IR, inlining every call. Each stage reports what it finds and goes on, so one run shows several errors.

mod ast;
mod decode;
mod graph;
mod lexer;
mod lower;
mod parser;
mod preprocess;
mod report;

pub use decode::decode;
pub use graph::compile_graph;
use pixelbend_ir::{Diagnostic, Kernel};

use crate::lexer::Excerpt;
use crate::report::Report;

/// How to read a source.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Macros to start with, as names and replacement texts.
    pub defines: Vec<(String, String)>,
    /// Whether to refuse what Flash lacks. It also sets `AIF_FLASH_TARGET`, unless `defines` does.
    pub flash: bool,
}

/// Compiles a kernel. There is one unless the diagnostics, which come in source order, hold an error.
pub fn compile_kernel(text: &str, options: &Options) -> (Option<Kernel>, Vec<Diagnostic>) {
    let mut report = Report::default();
    let kernel = kernel_in(&Excerpt::whole(text), options, &mut report);
    report.conclude(kernel)
}

fn kernel_in(source: &Excerpt, options: &Options, report: &mut Report) -> Option<Kernel> {
    let arena = typed_arena::Arena::new();
    let tokens = preprocess::run(source, options, &arena, report)?;
    let syntax = parser::kernel(&tokens, report)?;
    lower::kernel(&syntax, options.flash, report)
}
