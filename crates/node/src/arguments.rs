//! The arguments of a call, as `ts/` gives them.

use std::sync::Arc;

use napi::bindgen_prelude::ClassInstance;
use napi_derive::napi;
use pixelbend_render::{Buffer, Geometry, Input, Request, Texture};

use crate::bridge::Queue;
use crate::fault::{Result, thrown};
use crate::memory::{TypedArray, View};
use crate::program::Program;
use crate::raster::{Checked, Raster, edge, pixel_size, rect};

#[napi(object, object_to_js = false)]
pub struct Arguments<'call> {
    pub program: ClassInstance<'call, Program>,
    #[napi(ts_type = "Float64Array")]
    pub parameters: TypedArray<'call>,
    pub inputs: Vec<Raster<'call>>,
    #[napi(ts_type = "'transparent' | 'clamp' | 'repeat' | 'mirror'")]
    pub edge: String,
    pub is_premultiplied: Option<bool>,
    pub frame: Vec<i32>,
    pub span: Vec<i32>,
    pub pixel_size: Vec<f64>,
    pub iterations: i64,
    pub pixels: i64,
    pub keeps_state: Option<bool>,
}

impl<'call> Arguments<'call> {
    /// A request whose inputs have no bytes yet, and the memory that holds those.
    pub fn check(self) -> Result<(Request, Vec<Checked<'call>>)> {
        let edge = edge(&self.edge);
        let (mut inputs, mut memory) = (Vec::new(), Vec::new());
        for raster in self.inputs {
            let (pixel_size, checked) = (pixel_size(&raster.pixel_size), raster.check()?);
            let atlases = if let Checked::Texture(texture) = &checked { Some(texture.atlases().clone()) } else { None };
            inputs.push(Input {
                bytes: Arc::new(Buffer::default()),
                layout: checked.image(edge).layout,
                pixel_size,
                atlases,
            });
            memory.push(checked);
        }
        let request = Request {
            pipeline: self.program.variant(self.is_premultiplied == Some(true))?.clone(),
            parameters: self.parameters.view()?.bytes().as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect(),
            inputs,
            edge,
            frame: Geometry { rect: rect(&self.frame)?, pixel_size: pixel_size(&self.pixel_size) },
            span: rect(&self.span)?,
            most_iterations: self.iterations as u64,
            most_pixels: self.pixels as usize,
            keeps_state: self.keeps_state == Some(true),
            has_shared_input: memory.iter().filter_map(Checked::view).any(View::is_shared),
        };
        Ok((request, memory))
    }

    /// A request that no later change to the arguments can reach, unless their memory is shared.
    pub(crate) fn into_owned(self, queue: &Queue) -> Result<Request> {
        let (mut request, memory) = self.check()?;
        for (input, checked) in request.inputs.iter_mut().zip(memory) {
            let texture = match checked {
                Checked::Texture(texture) => texture,
                Checked::Array(view, _) if view.is_shared() => {
                    input.bytes = Arc::new(view.lend_shared(&queue.events().returns)?);
                    continue;
                }
                array => Texture::copy_of(array.image(request.edge), Some(&queue.queue)).map_err(thrown)?,
            };
            (input.bytes, input.layout) = (texture.bytes().clone(), texture.layout());
        }
        Ok(request)
    }
}
