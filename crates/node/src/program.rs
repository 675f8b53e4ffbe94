//! The compiler's entry points.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::mpsc::channel;

use napi::Env;
use napi::bindgen_prelude::{BufferSlice, ClassInstance, Either, FnArgs, Function, ObjectFinalize};
use napi_derive::napi;
use pixelbend_compile::{Compiled, Options, Origin, Outcome, Source, with_deep_stack};
use pixelbend_ir::limits::SOURCE;
use pixelbend_ir::sampling::{Choices, Sampling, Wrap};
use pixelbend_render::{Generation, Pipeline};

use crate::description::{Description, Message, messages};
use crate::fault::{Result, internal, invalid, over};
use crate::memory::TypedArray;
use crate::raster::edge;

/// A compiled program, whose memory V8 knows of.
#[napi(custom_finalize)]
pub struct Program {
    /// Empty once disposed.
    contents: Option<Contents>,
    warnings: Vec<pixelbend_compile::Message>,
    counted_bytes: i64,
}

struct Contents {
    straight: Arc<Pipeline>,
    /// Made when a call first asks for it.
    premultiplied: OnceCell<Arc<Pipeline>>,
    /// A chain has none.
    origin: Option<Origin>,
}

#[napi(object, object_to_js = false)]
pub struct Link<'call> {
    pub program: ClassInstance<'call, Program>,
    pub edge: String,
    pub is_premultiplied: bool,
    /// The input that gets the raster from the link before.
    pub fed: Option<u32>,
}

#[napi(object, object_to_js = false)]
pub struct CompileSettings {
    pub filename: Option<String>,
    pub defines: Vec<(String, String)>,
    pub is_for_flash: bool,
    pub has_flash_semantics: bool,
    pub may_generate: bool,
    /// For all images.
    pub edge: Option<String>,
    /// Inputs, each with words such as `repeat mipmap`.
    pub sampling: Option<Vec<(String, String)>>,
    pub supersample: Option<u32>,
    /// Asks for a Shadertoy project's Sound tab, in place of its picture.
    pub wants_sound: Option<bool>,
}

fn generation(is_allowed: bool) -> Generation {
    if is_allowed { Generation::chosen() } else { Generation::Off }
}

/// A copy, since shared memory could change under the parser. One byte past the limit is enough to refuse it.
fn bounded_copy(array: TypedArray) -> Result<Vec<u8>> {
    let view = array.view()?;
    Ok(view.bytes()[..view.bytes().len().min(SOURCE.most + 1)].to_vec())
}

fn source(given: Either<String, TypedArray>) -> Result<Source<'static>> {
    Ok(match given {
        Either::A(text) => Source::Text(text.into()),
        Either::B(array) => Source::Bytes(bounded_copy(array)?.into()),
    })
}

fn bytes_or_messages(env: &Env, outcome: Outcome<Vec<u8>>) -> Result<Either<BufferSlice<'_>, Vec<Message>>> {
    outcome.map_or_else(
        |errors| Ok(Either::B(messages(errors))),
        |bytes| BufferSlice::copy_from(env, bytes).map(Either::A).map_err(internal),
    )
}

/// From a path and the including file's name to a file's name and bytes, or to the reason that there is none.
type Include<'call> = Function<'call, FnArgs<(String, String)>, Either<String, (String, TypedArray<'call>)>>;

/// Compiles on another thread while this one serves `include`: JavaScript cannot run on the compiler's deep stack.
fn compile_beside(source: &Source, options: Options, include: &Include) -> Result<Outcome<Compiled>> {
    let ((ask, questions), (reply, answers)) = (channel(), channel());
    let fetch = move |path: &str, from: &str| {
        _ = ask.send((path.to_owned(), from.to_owned()));
        answers.recv().unwrap_or(Err("the request was dropped".into()))
    };
    std::thread::scope(move |scope| {
        let compile = || pixelbend_compile::compile(source, Options { include: Some(Box::new(fetch)), ..options });
        let compiler = std::thread::Builder::new().spawn_scoped(scope, compile).map_err(internal)?;
        for question in questions {
            _ = reply.send(match include.call(question.into()).map_err(internal)? {
                Either::A(reason) => Err(reason),
                Either::B((name, bytes)) => Ok((name, bounded_copy(bytes)?)),
            });
        }
        Ok(compiler.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

#[napi(catch_unwind)]
pub fn compile(
    env: &Env,
    #[napi(ts_arg_type = "string | Uint8Array")] given: Either<String, TypedArray>,
    settings: CompileSettings,
    #[napi(ts_arg_type = "string | Uint8Array")] vertex: Option<Either<String, TypedArray>>,
    #[napi(ts_arg_type = "(path: string, from: string) => [name: string, source: Uint8Array] | string")]
    include: Option<Include>,
) -> Result<Either<Program, Vec<Message>>> {
    let (given, vertex) = (source(given)?, vertex.map(source).transpose()?);
    let sampling =
        |(name, words): (String, String)| (name, Sampling::parse(words.split_whitespace()).unwrap_or_default());
    let choices = Choices {
        edge: settings.edge.as_deref().and_then(Wrap::named),
        inputs: settings.sampling.into_iter().flatten().map(sampling).collect(),
        supersample: settings.supersample.unwrap_or(1),
    };
    let may_generate = settings.may_generate;
    let options = Options {
        filename: settings.filename,
        language: pixelbend_lang::Options {
            defines: settings.defines,
            flash: settings.is_for_flash,
            flash_semantics: settings.has_flash_semantics,
            choices,
            wants_sound: settings.wants_sound == Some(true),
        },
        vertex,
        include: None,
    };
    let outcome = match include {
        Some(include) => compile_beside(&given, options, &include)?,
        None => pixelbend_compile::compile(&given, options),
    };
    let Compiled { program, warnings, origin } = match outcome {
        Ok(compiled) => compiled,
        Err(errors) => return Ok(Either::B(messages(errors))),
    };
    Program::counted(env, Pipeline::new(program, generation(may_generate)), Some(origin), warnings).map(Either::A)
}

/// One graph that runs programs in turn.
#[napi(catch_unwind)]
pub fn chain(env: &Env, links: Vec<Link>) -> Result<Program> {
    let (mut joined, mut may_generate) = (Vec::new(), true);
    for link in &links {
        let pipeline = link.program.variant(link.is_premultiplied)?;
        may_generate &= pipeline.generation() != Generation::Off;
        let program = pipeline.program();
        joined.push(pixelbend_ir::Link { program, edge: edge(&link.edge), fed: link.fed.map(|input| input as usize) });
    }
    let graph = with_deep_stack(|| pixelbend_ir::chain(&joined)).map_err(over)?;
    Program::counted(
        env,
        Pipeline::new(pixelbend_ir::Program::Graph(graph), generation(may_generate)),
        None,
        Vec::new(),
    )
}

#[napi(catch_unwind)]
pub fn assemble<'env>(
    env: &'env Env,
    #[napi(ts_arg_type = "string | Uint8Array")] given: Either<String, TypedArray>,
) -> Result<Either<BufferSlice<'env>, Vec<Message>>> {
    bytes_or_messages(env, pixelbend_compile::assemble(&source(given)?, Options::default()))
}

#[napi(catch_unwind)]
pub fn disassemble(#[napi(ts_arg_type = "Uint8Array")] bytes: TypedArray) -> Result<Either<String, Vec<Message>>> {
    let text = pixelbend_compile::disassemble(&source(Either::B(bytes))?, Options::default());
    Ok(text.map_or_else(|errors| Either::B(messages(errors)), Either::A))
}

/// Text in any encoding that a kernel may have.
#[napi(catch_unwind)]
pub fn decode_text(#[napi(ts_arg_type = "Uint8Array")] bytes: TypedArray) -> Result<String> {
    const MOST: usize = 128 << 20;
    let view = bytes.view()?;
    if view.bytes().len() > MOST {
        return invalid(format!("a text file may have {MOST} bytes at most"));
    }
    Ok(pixelbend_lang::decode(&Vec::from(view.bytes())))
}

#[napi]
impl Program {
    fn counted(
        env: &Env,
        pipeline: Pipeline,
        origin: Option<Origin>,
        warnings: Vec<pixelbend_compile::Message>,
    ) -> Result<Self> {
        let straight = Arc::new(pipeline);
        let counted_bytes = (straight.size() + origin.as_ref().map_or(0, Origin::size)) as i64;
        env.adjust_external_memory(counted_bytes).map_err(internal)?;
        Ok(Self {
            contents: Some(Contents { straight, premultiplied: OnceCell::new(), origin }),
            warnings,
            counted_bytes,
        })
    }

    fn contents(&self) -> Result<&Contents> {
        self.contents.as_ref().map_or_else(|| invalid("the kernel has been disposed"), Ok)
    }

    pub(crate) fn variant(&self, is_premultiplied: bool) -> Result<&Arc<Pipeline>> {
        let Contents { straight, premultiplied, .. } = self.contents()?;
        if is_premultiplied && premultiplied.get().is_none() {
            let program = with_deep_stack(|| straight.program().premultiplied()).map_err(over)?;
            premultiplied.get_or_init(|| Arc::new(Pipeline::new(program, straight.generation())));
        }
        Ok(premultiplied.get().filter(|_| is_premultiplied).unwrap_or(straight))
    }

    #[napi(catch_unwind)]
    pub fn describe(&self) -> Result<Description> {
        Ok(Description::of(self.variant(false)?))
    }

    #[napi(catch_unwind)]
    pub fn warnings(&self) -> Vec<Message> {
        messages(self.warnings.clone())
    }

    #[napi(catch_unwind)]
    pub fn to_bytecode<'env>(&self, env: &'env Env) -> Result<Either<BufferSlice<'env>, Vec<Message>>> {
        let Some(origin) = &self.contents()?.origin else { return invalid("a chain has no bytecode") };
        bytes_or_messages(env, origin.to_bytecode())
    }

    /// Jobs under way keep the program until they end.
    #[napi(catch_unwind)]
    pub fn dispose(&mut self, env: &Env) -> napi::Result<()> {
        self.contents = None;
        env.adjust_external_memory(-std::mem::take(&mut self.counted_bytes)).map(drop)
    }
}

impl ObjectFinalize for Program {
    fn finalize(mut self, env: Env) -> napi::Result<()> {
        self.dispose(&env)
    }
}
