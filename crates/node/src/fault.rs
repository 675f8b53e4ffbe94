//! Rust's errors, in the terms that `ts/` turns into JavaScript's.

use napi_derive::napi;
use pixelbend_ir::Halt;
use pixelbend_ir::limits::Limit;
use pixelbend_queue::Failure;
use pixelbend_render::Error;

#[napi(object, object_from_js = false)]
pub struct Fault {
    pub kind: &'static str,
    pub message: String,
}

/// An error to throw. Its kind becomes the `code`.
pub type Result<T> = napi::Result<T, &'static str>;

pub fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(napi::Error::new("invalid", message.into()))
}

pub fn thrown(error: impl Into<Error>) -> napi::Error<&'static str> {
    let error = error.into();
    napi::Error::new(kind_of(error), error.to_string())
}

pub fn over(Limit { name, most, unit }: Limit) -> napi::Error<&'static str> {
    napi::Error::new(name, format!("that takes more than {most} {unit} (the `{name}` limit)"))
}

pub fn internal(error: impl ToString) -> napi::Error<&'static str> {
    napi::Error::new("internal", error.to_string())
}

fn kind_of(error: Error) -> &'static str {
    match error {
        Error::Halted(Halt::Iterations(_)) => "iterations",
        Error::Halted(Halt::Timeout) => "timeout",
        Error::Halted(Halt::Cancelled) => "cancelled",
        Error::TooManyPixels(_) => "pixels",
        Error::OutOfMemory(_) | Error::Halted(Halt::OutOfMemory(_)) => "memory",
    }
}

impl From<&Failure> for Fault {
    fn from(failure: &Failure) -> Self {
        let kind = match failure {
            Failure::Cancelled => "cancelled",
            Failure::Failed(error) => error.downcast_ref().copied().map_or("internal", kind_of),
            Failure::Panicked(_) => "internal",
        };
        Self { kind, message: failure.to_string() }
    }
}
