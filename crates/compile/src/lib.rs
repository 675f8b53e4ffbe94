//! One door to all front ends. It tells formats apart by content, and gives diagnostics their lines and code frames.

mod format;
mod message;

use std::borrow::Cow;
use std::sync::Arc;

use format::Format;
pub use message::Message;
use pixelbend_ir::limits::SOURCE;
use pixelbend_ir::{Diagnostic, Kernel, Program, Span, settings};
pub use pixelbend_lang::Include;
use pixelbend_lang::{File, Sources};

/// What the deepest input that the limits allow takes to compile and run, with room to spare.
const STACK_BYTES: usize = 16 << 20;

/// A file's contents.
#[derive(Clone, Debug)]
pub enum Source<'a> {
    /// Bytecode, or text in any encoding.
    Bytes(Cow<'a, [u8]>),
    /// Text.
    Text(Cow<'a, str>),
}

/// How to compile.
#[derive(Default)]
pub struct Options {
    /// The name to show in code frames.
    pub filename: Option<String>,
    /// Macros, and whether Flash is the target.
    pub language: pixelbend_lang::Options,
    /// A shader's vertex shader.
    pub vertex: Option<Source<'static>>,
    /// Without it, `#include` is an error.
    pub include: Option<Include>,
}

/// A program that compiled.
#[derive(Debug)]
pub struct Compiled {
    /// Its IR.
    pub program: Program,
    /// What was odd about it.
    pub warnings: Vec<Message>,
    /// What it takes to export it.
    pub origin: Origin,
}

/// A decoded source, and how it was compiled.
#[derive(Debug)]
pub struct Origin {
    contents: Contents,
    filename: String,
    options: pixelbend_lang::Options,
}

#[derive(Debug)]
enum Contents {
    Bytecode(Vec<u8>),
    /// With the vertex shader among them.
    Text(Sources, Option<File>),
}

/// A result, or messages of which at least one is an error.
pub type Outcome<T> = Result<T, Vec<Message>>;

/// Runs `work` on a stack that is large enough for any program, whatever the calling thread has left.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 4, STACK_BYTES, work)
}

/// Compiles a kernel, a graph, a shader, bytecode or assembly.
pub fn compile(source: &Source, options: Options) -> Outcome<Compiled> {
    let mut origin = Origin::new(source, options)?;
    let (program, mut diagnostics) = with_deep_stack(|| origin.compile());
    if let Some(program) = &program {
        diagnostics.extend(settings::warnings(program.interface(), |value| origin.locate(value)));
    }
    let messages = origin.messages(diagnostics);
    match program {
        Some(program) => Ok(Compiled { program, warnings: messages, origin }),
        None => Err(messages),
    }
}

/// The bytecode for assembly text.
pub fn assemble(source: &Source, options: Options) -> Outcome<Vec<u8>> {
    let origin = Origin::new(source, options)?;
    let bytes = match &origin.contents {
        Contents::Text(sources, _) => pixelbend_pbj::assemble(&sources.file_at(0).text),
        Contents::Bytecode(_) => Err(whole_file("this is bytecode already, not assembly text")),
    };
    bytes.map_err(|error| origin.messages(vec![error]))
}

/// The assembly text for bytecode.
pub fn disassemble(source: &Source, options: Options) -> Outcome<String> {
    let origin = Origin::new(source, options)?;
    let text = match &origin.contents {
        Contents::Bytecode(bytes) => pixelbend_pbj::disassemble(bytes),
        Contents::Text(..) => {
            return Err(vec![Message::in_binary(whole_file("this is not Flash bytecode"), &origin.filename, false)]);
        }
    };
    text.map_err(|error| origin.messages(vec![error]))
}

fn whole_file(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Span::default(), message)
}

impl Source<'_> {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Text(text) => text.as_bytes(),
        }
    }
}

impl Origin {
    fn new(source: &Source, Options { filename, language: options, vertex, include }: Options) -> Outcome<Self> {
        let (bytes, filename) = (source.bytes(), filename.unwrap_or("<kernel>".into()));
        let size = bytes.len() + vertex.as_ref().map_or(0, |vertex| vertex.bytes().len());
        let refusal = match format::foreign(bytes) {
            Some(kind) => Some(whole_file(format!("this is {kind}, not a Pixel Bender program"))),
            None if bytes.is_empty() => Some(whole_file("the file is empty")),
            None => (size > SOURCE.most).then(|| Diagnostic::over(SOURCE, Span::default())),
        };
        if let Some(refusal) = refusal {
            return Err(vec![Message::in_binary(refusal, &filename, false)]);
        }
        let contents = if pixelbend_pbj::is_bytecode(bytes) {
            Contents::Bytecode(bytes.to_vec())
        } else {
            let mut sources = Sources::new(&filename, &pixelbend_lang::decode(bytes), include);
            let vertex_name = std::path::Path::new(&filename).with_extension("vs");
            let vertex = vertex
                .map(|vertex| sources.add(&vertex_name.to_string_lossy(), &pixelbend_lang::decode(vertex.bytes())));
            Contents::Text(sources, vertex)
        };
        Ok(Self { contents, filename, options })
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        match &self.contents {
            Contents::Bytecode(bytes) => bytes.len(),
            Contents::Text(sources, _) => sources.size(),
        }
    }

    /// Where a string first stands in quotes.
    fn locate(&self, string: &str) -> Span {
        let Contents::Text(sources, _) = &self.contents else { return Span::default() };
        let found = sources.file_at(0).text.find(&format!("\"{string}\""));
        found.map_or_else(Span::default, |start| Span::new(start, start + string.len() + 2))
    }

    fn compile(&mut self) -> (Option<Program>, Vec<Diagnostic>) {
        let (program, mut diagnostics) = self.run_front_end();
        // A shader's front end has made the choices already.
        let sampled = |program: Program| match &self.contents {
            Contents::Text(sources, _) if Format::of(&sources.file_at(0).text, &self.filename).is_glsl() => Ok(program),
            _ => program.sampled(&self.options.choices),
        };
        let refuse = |limit| diagnostics.push(Diagnostic::over(limit, Span::default()));
        let program = program.map(sampled).and_then(|program| program.map_err(refuse).ok());
        (program, diagnostics)
    }

    fn run_front_end(&mut self) -> (Option<Program>, Vec<Diagnostic>) {
        let program = |kernel| Program::Kernel(Arc::new(kernel));
        let alone = |result: Result<Kernel, _>| {
            result.map_or_else(|error| (None, vec![error]), |kernel| (Some(program(kernel)), Vec::new()))
        };
        let (sources, vertex, options) = match &mut self.contents {
            Contents::Bytecode(bytes) => return alone(pixelbend_pbj::compile_bytecode(bytes)),
            Contents::Text(sources, vertex) => (sources, vertex.as_ref(), &self.options),
        };
        let text = sources.file_at(0).text.clone();
        let compiled = match Format::of(&text, &self.filename) {
            Format::Shader => pixelbend_lang::compile_shader(sources, vertex, options),
            _ if vertex.is_some() => alone(Err(whole_file("only a fragment shader can have a vertex shader"))),
            Format::Project => pixelbend_lang::compile_project(sources, options),
            Format::Assembly => alone(pixelbend_pbj::compile_assembly(&text)),
            Format::WebPage => {
                alone(Err(whole_file("this is a web page, not a Pixel Bender program").help("download the raw file")))
            }
            Format::Graph => {
                let (graph, diagnostics) = pixelbend_lang::compile_graph(sources, options);
                (graph.map(Program::Graph), diagnostics)
            }
            Format::Kernel => {
                let (kernel, mut diagnostics) = pixelbend_lang::compile_kernel(sources, options);
                let refusal =
                    kernel.as_ref().filter(|_| options.flash).and_then(|kernel| pixelbend_pbj::export(kernel).err());
                let kernel = kernel.filter(|_| refusal.is_none());
                diagnostics.extend(refusal);
                (kernel.map(program), diagnostics)
            }
        };
        // This lets go of the caller's `include`.
        *sources = sources.clone();
        compiled
    }

    /// The program as Flash bytecode.
    ///
    /// A kernel is exported as it was compiled. Only if Flash cannot do that is its `AIF_FLASH_TARGET` side tried.
    pub fn to_bytecode(&self) -> Outcome<Vec<u8>> {
        let sources = match &self.contents {
            Contents::Bytecode(bytes) => return Ok(bytes.clone()),
            Contents::Text(sources, _) => sources,
        };
        let export =
            |options: &pixelbend_lang::Options| match pixelbend_lang::compile_kernel(&mut sources.clone(), options) {
                (Some(kernel), _) => pixelbend_pbj::export(&kernel).map_err(|error| vec![error]),
                (None, diagnostics) => Err(diagnostics),
            };
        let (text, for_flash) =
            (&sources.file_at(0).text, pixelbend_lang::Options { flash: true, ..self.options.clone() });
        let mut as_compiled = for_flash.clone();
        as_compiled.defines.insert(0, ("AIF_FLASH_TARGET".into(), u8::from(self.options.flash).to_string()));
        let bytes = with_deep_stack(|| match Format::of(text, &self.filename) {
            Format::Assembly => pixelbend_pbj::assemble(text).map_err(|error| vec![error]),
            Format::Kernel => export(&as_compiled).or_else(|_| export(&for_flash)),
            Format::Shader | Format::Project => Err(vec![whole_file("Flash cannot run GLSL")]),
            Format::Graph | Format::WebPage => Err(vec![whole_file("Flash has no graphs")]),
        });
        bytes.map_err(|diagnostics| self.messages(diagnostics))
    }

    fn messages(&self, diagnostics: Vec<Diagnostic>) -> Vec<Message> {
        let message = |diagnostic| match &self.contents {
            Contents::Bytecode(_) => Message::in_binary(diagnostic, &self.filename, true),
            Contents::Text(sources, _) => Message::in_text(diagnostic, sources),
        };
        diagnostics.into_iter().map(message).collect()
    }
}
