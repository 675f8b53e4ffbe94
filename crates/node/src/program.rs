//! The compiler's entry points.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::{BufferSlice, Either};
use napi_derive::napi;
use pixelbend_compile::{Compiled, Options, Origin, Outcome, Source};
use pixelbend_render::Pipeline;

use crate::description::{Description, Message, messages};
use crate::memory::View;

#[napi]
pub struct Program {
    pub(crate) pipeline: Arc<Pipeline>,
    origin: Origin,
    warnings: Vec<pixelbend_compile::Message>,
}

fn source(given: Either<String, View>) -> Source<'static> {
    match given {
        Either::A(text) => Source::Text(text.into()),
        // A copy, since shared memory could change under the parser. One byte past the limit is enough to refuse it.
        Either::B(view) => {
            Source::Bytes(view.bytes()[..view.bytes().len().min(pixelbend_ir::limits::SOURCE.most + 1)].to_vec().into())
        }
    }
}

fn bytes_or_messages(env: &Env, outcome: Outcome<Vec<u8>>) -> napi::Result<Either<BufferSlice<'_>, Vec<Message>>> {
    outcome.map_or_else(
        |errors| Ok(Either::B(messages(errors))),
        |bytes| BufferSlice::copy_from(env, bytes).map(Either::A),
    )
}

#[napi(catch_unwind)]
pub fn compile(
    #[napi(ts_arg_type = "string | Uint8Array")] given: Either<String, View>,
    filename: Option<String>,
    defines: Vec<(String, String)>,
    flash: bool,
) -> Either<Program, Vec<Message>> {
    match pixelbend_compile::compile(
        &source(given),
        Options { filename, language: pixelbend_lang::Options { defines, flash } },
    ) {
        Ok(Compiled { program, warnings, origin }) => {
            Either::A(Program { pipeline: Arc::new(Pipeline::new(program)), origin, warnings })
        }
        Err(errors) => Either::B(messages(errors)),
    }
}

#[napi(catch_unwind)]
pub fn assemble<'env>(
    env: &'env Env,
    #[napi(ts_arg_type = "string | Uint8Array")] given: Either<String, View>,
) -> napi::Result<Either<BufferSlice<'env>, Vec<Message>>> {
    bytes_or_messages(env, pixelbend_compile::assemble(&source(given), Options::default()))
}

#[napi(catch_unwind)]
pub fn disassemble(#[napi(ts_arg_type = "Uint8Array")] bytes: View) -> Either<String, Vec<Message>> {
    pixelbend_compile::disassemble(&source(Either::B(bytes)), Options::default())
        .map_or_else(|errors| Either::B(messages(errors)), Either::A)
}

/// Text in any encoding that a kernel may have.
#[napi(catch_unwind)]
pub fn decode_text(#[napi(ts_arg_type = "Uint8Array")] bytes: View) -> String {
    pixelbend_lang::decode(&Vec::from(bytes.bytes()))
}

#[napi]
impl Program {
    #[napi(catch_unwind)]
    pub fn describe(&self) -> Description {
        Description::of(&self.pipeline)
    }

    #[napi(catch_unwind)]
    pub fn warnings(&self) -> Vec<Message> {
        messages(self.warnings.clone())
    }

    #[napi(catch_unwind)]
    pub fn to_bytecode<'env>(&self, env: &'env Env) -> napi::Result<Either<BufferSlice<'env>, Vec<Message>>> {
        bytes_or_messages(env, self.origin.to_bytecode())
    }
}
