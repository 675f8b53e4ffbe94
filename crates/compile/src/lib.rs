//! One door to all front ends. It tells formats apart by content, and gives diagnostics their lines and code frames.

mod format;
mod message;

use std::borrow::Cow;
use std::sync::Arc;

use format::Format;
pub use message::Message;
use pixelbend_ir::limits::SOURCE;
use pixelbend_ir::{Diagnostic, Kernel, Program, Span};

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
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The name to show in code frames.
    pub filename: Option<String>,
    /// Macros, and whether Flash is the target.
    pub language: pixelbend_lang::Options,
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
    source: Source<'static>,
    options: Options,
}

/// A result, or messages of which at least one is an error.
pub type Outcome<T> = Result<T, Vec<Message>>;

/// Runs `work` on a stack that is large enough for any program, whatever the calling thread has left.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 4, STACK_BYTES, work)
}

/// Compiles a kernel, a graph, bytecode or assembly.
pub fn compile(source: &Source, options: Options) -> Outcome<Compiled> {
    let origin = Origin::new(source, options)?;
    let (program, diagnostics) = with_deep_stack(|| origin.compile());
    let messages = origin.messages(diagnostics);
    match program {
        Some(program) => Ok(Compiled { program, warnings: messages, origin }),
        None => Err(messages),
    }
}

/// The bytecode for assembly text.
pub fn assemble(source: &Source, options: Options) -> Outcome<Vec<u8>> {
    let origin = Origin::new(source, options)?;
    let bytes = match &origin.source {
        Source::Text(text) => pixelbend_pbj::assemble(text),
        Source::Bytes(_) => Err(whole_file("this is bytecode already, not assembly text")),
    };
    bytes.map_err(|error| origin.messages(vec![error]))
}

/// The assembly text for bytecode.
pub fn disassemble(source: &Source, options: Options) -> Outcome<String> {
    let origin = Origin::new(source, options)?;
    let text = match &origin.source {
        Source::Bytes(bytes) => pixelbend_pbj::disassemble(bytes),
        Source::Text(_) => return Err(Origin::refuse(whole_file("this is not Flash bytecode"), origin.options)),
    };
    text.map_err(|error| origin.messages(vec![error]))
}

fn whole_file(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Span::default(), message)
}

impl Origin {
    fn new(source: &Source, options: Options) -> Outcome<Self> {
        let bytes = match source {
            Source::Bytes(bytes) => bytes,
            Source::Text(text) => text.as_bytes(),
        };
        let refusal = match format::foreign(bytes) {
            Some(kind) => Some(whole_file(format!("this is {kind}, not a Pixel Bender program"))),
            None if bytes.is_empty() => Some(whole_file("the file is empty")),
            None => (bytes.len() > SOURCE.most).then(|| Diagnostic::over(SOURCE, Span::default())),
        };
        if let Some(refusal) = refusal {
            return Err(Self::refuse(refusal, options));
        }
        let source = if pixelbend_pbj::is_bytecode(bytes) {
            Source::Bytes(bytes.to_vec().into())
        } else {
            Source::Text(pixelbend_lang::decode(bytes).into())
        };
        Ok(Self { source, options })
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        match &self.source {
            Source::Bytes(bytes) => bytes.len(),
            Source::Text(text) => text.len(),
        }
    }

    /// An error about a whole file, which has no code frame.
    fn refuse(refusal: Diagnostic, options: Options) -> Vec<Message> {
        Self { source: Source::Bytes(Cow::Borrowed(&[])), options }.messages(vec![refusal])
    }

    fn compile(&self) -> (Option<Program>, Vec<Diagnostic>) {
        let program = |kernel| Program::Kernel(Arc::new(kernel));
        let alone = |result: Result<Kernel, _>| {
            result.map_or_else(|error| (None, vec![error]), |kernel| (Some(program(kernel)), Vec::new()))
        };
        let (text, options) = match &self.source {
            Source::Bytes(bytes) => return alone(pixelbend_pbj::compile_bytecode(bytes)),
            Source::Text(text) => (text, &self.options.language),
        };
        match Format::of(text) {
            Format::Assembly => alone(pixelbend_pbj::compile_assembly(text)),
            Format::WebPage => {
                alone(Err(whole_file("this is a web page, not a Pixel Bender program").help("download the raw file")))
            }
            Format::Graph => {
                let (graph, diagnostics) = pixelbend_lang::compile_graph(text, options);
                (graph.map(Program::Graph), diagnostics)
            }
            Format::Kernel => {
                let (kernel, mut diagnostics) = pixelbend_lang::compile_kernel(text, options);
                let refusal =
                    kernel.as_ref().filter(|_| options.flash).and_then(|kernel| pixelbend_pbj::export(kernel).err());
                let kernel = kernel.filter(|_| refusal.is_none());
                diagnostics.extend(refusal);
                (kernel.map(program), diagnostics)
            }
        }
    }

    /// The program as Flash bytecode.
    ///
    /// A kernel is exported as it was compiled. Only if Flash cannot do that is its `AIF_FLASH_TARGET` side tried.
    pub fn to_bytecode(&self) -> Outcome<Vec<u8>> {
        let text = match &self.source {
            Source::Bytes(bytes) => return Ok(bytes.to_vec()),
            Source::Text(text) => text,
        };
        let export = |options: &pixelbend_lang::Options| match pixelbend_lang::compile_kernel(text, options) {
            (Some(kernel), _) => pixelbend_pbj::export(&kernel).map_err(|error| vec![error]),
            (None, diagnostics) => Err(diagnostics),
        };
        let for_flash = pixelbend_lang::Options { flash: true, ..self.options.language.clone() };
        let mut as_compiled = for_flash.clone();
        as_compiled.defines.insert(0, ("AIF_FLASH_TARGET".into(), u8::from(self.options.language.flash).to_string()));
        let bytes = with_deep_stack(|| match Format::of(text) {
            Format::Assembly => pixelbend_pbj::assemble(text).map_err(|error| vec![error]),
            Format::Kernel => export(&as_compiled).or_else(|_| export(&for_flash)),
            Format::Graph | Format::WebPage => Err(vec![whole_file("Flash has no graphs")]),
        });
        bytes.map_err(|diagnostics| self.messages(diagnostics))
    }

    fn messages(&self, diagnostics: Vec<Diagnostic>) -> Vec<Message> {
        let filename = self.options.filename.as_deref().unwrap_or("<kernel>");
        diagnostics.into_iter().map(|diagnostic| Message::new(diagnostic, &self.source, filename)).collect()
    }
}
