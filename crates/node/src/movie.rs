//! The bytecode inside Flash movies.

use napi::Env;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;
use pixelbend_movie::{Error, MOST_BYTES};

use crate::fault::{Result, internal};
use crate::memory::TypedArray;

#[napi(object, object_from_js = false)]
pub struct Movie<'env> {
    pub names: Vec<String>,
    pub shaders: Vec<BufferSlice<'env>>,
    pub warnings: Vec<String>,
}

#[napi(catch_unwind)]
pub fn read_movie<'env>(env: &'env Env, #[napi(ts_arg_type = "Uint8Array")] bytes: TypedArray) -> Result<Movie<'env>> {
    // A copy, since shared memory could change under the parser.
    let view = bytes.view()?;
    let copy = view.bytes()[..view.bytes().len().min(MOST_BYTES + 1)].to_vec();
    let found = pixelbend_movie::extract(&copy).map_err(|error| {
        let kind = if matches!(error, Error::TooLarge | Error::TooDeep) { "movie" } else { "unreadable" };
        napi::Error::new(kind, error.to_string())
    })?;
    let shaders = found.shaders.iter().map(|shader| BufferSlice::copy_from(env, &shader.bytes).map_err(internal));
    let shaders = shaders.collect::<Result<_>>()?;
    Ok(Movie {
        names: found.shaders.into_iter().map(|shader| shader.name).collect(),
        shaders,
        warnings: found.warnings,
    })
}
