//! GLSL fragment shaders, in the dialects that people share them in.
//!
//! A script is lowered to a kernel for each of its passes, and those are assembled into a program.

mod assemble;
mod defaults;
mod dialect;
mod feedback;
mod host;
mod isf;
mod json;
mod levels;
mod project;
mod script;
mod shadertoy;
mod wiring;

use assemble::{Whole, assemble};
use dialect::Dialect;
pub use host::library_names;
use isf::Header;
use json::entry;
use pixelbend_ir::{Diagnostic, Metadata, Program, Span};
pub use project::compile_project;
use script::{Lowered, Script};

use crate::lexer::{Kind, scan};
use crate::lower::shader::Budget;
use crate::report::Report;
use crate::{File, Options, Sources};

/// Whether some text is GLSL and not a kernel. A file that only includes others tells by its name.
pub fn is_shader(text: &str, filename: &str) -> bool {
    let (mut last, mut looks_like_one) =
        (["", ""], [".glsl", ".frag", ".fs"].iter().any(|ending| filename.ends_with(ending)));
    for token in scan(text) {
        match (last, token.text) {
            (_, "languageVersion") | (["void", "evaluatePixel"], "(") => return false,
            (["kernel", name], "<" | "{") if scan(name).all(|name| name.kind == Kind::Name) => return false,
            (["void" | "vec4", "main" | "mainImage" | "transition"], "(") | ([_, "#"], "version") => {
                looks_like_one = true
            }
            (_, "uniform" | "precision" | "gl_FragColor" | "vec2" | "vec3" | "vec4") => looks_like_one = true,
            _ => {}
        }
        last = [last[1], token.text];
    }
    looks_like_one || isf::find(text).is_some()
}

fn refuse_flash(options: &Options, report: &mut Report) -> Option<()> {
    if options.flash {
        report.error(Span::default(), "Flash cannot run GLSL");
    }
    (!options.flash).then_some(())
}

/// The stem of the main file's name.
fn name_of(report: &Report) -> String {
    let file = report.sources.file_at(0).name.rsplit(['/', '\\']).next();
    let stem = file.and_then(|name| name.split('.').next()).filter(|stem| !matches!(*stem, "" | "-" | "<kernel>"));
    stem.unwrap_or("Shader").into()
}

fn own_metadata(dialect: Dialect) -> Metadata {
    vec![entry("dialect", dialect.name()), entry("edge", "clamp")]
}

/// Where there is no header, an opening comment of one line says what the shader is.
fn description(text: &str) -> Metadata {
    let mut lines = text.lines();
    let title = lines.next().and_then(|line| line.strip_prefix("//")).filter(|_| lines.next() == Some(""));
    title.map(|title| entry("description", title.trim())).into_iter().collect()
}

/// Compiles a shader, with its `vertex` shader if it has one. There is a program unless the diagnostics, which come in
/// source order, hold an error.
pub fn compile_shader(
    sources: &mut Sources,
    vertex: Option<&File>,
    options: &Options,
) -> (Option<Program>, Vec<Diagnostic>) {
    Report::on(sources, |text, report| {
        refuse_flash(options, report)?;
        let header = isf::find(text)
            .map_or(Some(None), |json| Header::read(&text[json.clone()], json.start, report).map(Some))?;
        let dialects = if header.is_some() { &[Dialect::Isf] } else { Dialect::BARE };
        let feedback = if header.is_some() { Vec::new() } else { feedback::buffers_in(text, options) };
        let (header, files) = (header.unwrap_or_default(), [report.sources.file_at(0).clone()]);
        let writes = feedback.iter().position(|buffer| buffer.guard.is_none());
        let script = Script {
            files: &files,
            vertex,
            dialects,
            header: &header,
            channels: None,
            feedback: &feedback,
            writes,
            is_shown: true,
        };

        let mut budget = Budget::default();
        let Lowered { dialect, settings, stages: last } = script.lower(options, &mut budget, report)?;
        let mut stages = Vec::new();
        for (index, guard) in
            feedback.iter().enumerate().filter_map(|(index, buffer)| Some((index, buffer.guard.clone()?)))
        {
            let mut options = options.clone();
            options.defines.push((guard, "1".into()));
            stages.extend(
                Script { writes: Some(index), is_shown: false, ..script }.lower(&options, &mut budget, report)?.stages,
            );
        }
        stages.extend(last);
        for name in settings.iter().filter_map(|(key, _)| key.strip_prefix("sampling.")).take(64) {
            if !stages.iter().flat_map(|stage| &stage.kernel.interface.inputs).any(|input| input.name == name) {
                report.warn(Span::default(), format!("a pragma names `{name}`, which is no sampler, so it is ignored"));
            }
        }
        let buffers =
            header.buffers.iter().map(|buffer| buffer.is_persistent).chain(feedback.iter().map(|_| true)).collect();
        let metadata = [description(text), header.metadata.clone(), own_metadata(dialect), settings].concat();
        assemble(Whole { name: name_of(report), metadata, buffers }, stages, report)
    })
}
