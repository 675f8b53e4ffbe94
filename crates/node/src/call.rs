//! Calls of a program: on this thread, or as jobs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use napi::Env;
use napi::bindgen_prelude::{ClassInstance, Either};
use napi_derive::napi;
use pixelbend_compile::with_deep_stack;
use pixelbend_ir::Watch;
use pixelbend_ir::image::{Image, Layout};
use pixelbend_queue::Context;
use pixelbend_render::{Buffer, Encoding, Geometry, Input, Region, Render, Request, Surface, Texture};

use crate::bridge::{Bridge, Order, Queue};
use crate::fault::{Result, internal, invalid, thrown};
use crate::mailbox::{Mailbox, News};
use crate::memory::{Loan, TypedArray, View};
use crate::picture::{Checked, Picture, edge, numbers, pixel_size, rect};
use crate::program::Program;
use crate::texture::TextureLoan;

#[napi(object, object_to_js = false)]
pub struct Arguments<'call> {
    pub program: ClassInstance<'call, Program>,
    #[napi(ts_type = "Float64Array")]
    pub parameters: TypedArray<'call>,
    pub inputs: Vec<Picture<'call>>,
    #[napi(ts_type = "'transparent' | 'clamp' | 'repeat'")]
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
    fn check(self) -> Result<(Request, Vec<Checked<'call>>)> {
        let edge = edge(&self.edge);
        let (mut inputs, mut memory) = (Vec::new(), Vec::new());
        for picture in self.inputs {
            let (pixel_size, checked) = (pixel_size(&picture.pixel_size), picture.check()?);
            inputs.push(Input { bytes: Arc::new(Buffer::default()), layout: checked.image(edge).layout, pixel_size });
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
        };
        Ok((request, memory))
    }

    /// A request that no later change to the arguments can reach, unless their memory is shared.
    fn into_owned(self, mailbox: &Arc<Mailbox>) -> Result<Request> {
        let (mut request, memory) = self.check()?;
        for (input, checked) in request.inputs.iter_mut().zip(memory) {
            let texture = match checked {
                Checked::Texture(texture) => texture,
                Checked::Array(view, _) if view.is_shared => {
                    input.bytes = Arc::new(view.lend(&mailbox.returns).map_err(internal)?);
                    continue;
                }
                array => Texture::copy_of(array.image(request.edge), Encoding::default()).map_err(thrown)?,
            };
            (input.bytes, input.layout) = (texture.bytes().clone(), texture.layout());
        }
        Ok(request)
    }
}

fn watch(iterations: u64, timeout: f64) -> Watch<'static> {
    let deadline =
        Duration::try_from_secs_f64(timeout / 1000.0).ok().and_then(|timeout| Instant::now().checked_add(timeout));
    Watch { iterations, deadline, cancelled: None }
}

/// Draws the span on this thread. `timeout` is in milliseconds, and may be infinite.
#[napi(catch_unwind)]
pub fn draw(args: Arguments, outputs: Vec<Picture>, timeout: f64, binding: Option<&Binding>) -> Result<()> {
    let (request, inputs) = args.check()?;
    let (mut views, mut layouts) = (Vec::new(), Vec::new());
    for output in outputs {
        let Checked::Array(view, layout) = output.check()? else { return invalid("a texture cannot be an output") };
        if layout.rect == request.span {
            view.prefer_huge_pages();
        }
        views.push(view);
        layouts.push(layout);
    }
    let read: Vec<_> =
        inputs.iter().filter_map(|input| if let Checked::Array(view, _) = input { Some(view) } else { None }).collect();
    let Some(written) = View::split(&read, views.iter_mut().collect()) else {
        return invalid("an output shares memory with an input or with another output");
    };
    let mut surfaces: Vec<_> =
        written.into_iter().zip(layouts).map(|(bytes, layout)| Surface { bytes, layout }).collect();
    let (images, watch): (Vec<Image>, _) =
        (inputs.iter().map(|input| input.image(request.edge)).collect(), watch(request.most_iterations, timeout));
    let drawn = with_deep_stack(|| {
        let plan = match binding {
            Some(Binding { bound, .. }) => request.plan(bound, &watch)?,
            None => request.plan(&request.bind(&watch)?, &watch)?,
        };
        plan.draw(request.span, &images, &mut surfaces, &watch)
    });
    drawn.map_err(thrown)
}

/// A program with its dependents computed.
#[napi]
pub struct Binding {
    bound: pixelbend_render::Binding,
    iterations: u64,
    timeout: f64,
}

#[napi]
impl Binding {
    #[napi(factory, catch_unwind)]
    pub fn of(args: Arguments, timeout: f64) -> Result<Self> {
        let (request, _) = args.check()?;
        let bound = with_deep_stack(|| request.bind(&watch(request.most_iterations, timeout))).map_err(thrown)?;
        Ok(Self { bound, iterations: request.most_iterations, timeout })
    }

    fn region(&self, find: impl FnOnce(&Watch) -> std::result::Result<Region, pixelbend_ir::Halt>) -> Result<Vec<f64>> {
        let region = with_deep_stack(|| find(&watch(self.iterations, self.timeout)));
        Ok(region.map_err(thrown)?.0.map(f64::from).to_vec())
    }

    #[napi(catch_unwind)]
    pub fn domain(&self) -> Result<Vec<f64>> {
        self.region(|watch| self.bound.domain(watch))
    }

    #[napi(catch_unwind)]
    pub fn needed(&self, region: Vec<f64>, input: u32) -> Result<Vec<f64>> {
        self.region(|watch| self.bound.needed(Region(std::array::from_fn(|i| region[i] as f32)), input as usize, watch))
    }

    #[napi(catch_unwind)]
    pub fn changed(&self, region: Vec<f64>, input: u32) -> Result<Vec<f64>> {
        self.region(|watch| {
            self.bound.changed(Region(std::array::from_fn(|i| region[i] as f32)), input as usize, watch)
        })
    }
}

/// A request that jobs draw, window by window.
#[napi]
pub struct Call {
    render: Option<Arc<Render>>,
    mailbox: Arc<Mailbox>,
}

enum Target {
    Array(Loan),
    Texture(TextureLoan),
}

impl AsMut<[u8]> for Target {
    fn as_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Array(loan) => loan.as_mut(),
            Self::Texture(loan) => loan.as_mut(),
        }
    }
}

#[napi]
impl Call {
    #[napi(factory, catch_unwind)]
    pub fn of(bridge: &Bridge, args: Arguments) -> Result<Self> {
        Ok(Self { render: Some(Render::new(args.into_owned(bridge.mailbox())?)), mailbox: bridge.mailbox().clone() })
    }

    /// Each output is an offscreen texture, or a new array that no script can reach until the job ends.
    #[napi(catch_unwind)]
    pub fn submit(
        &self,
        queue: u32,
        id: u32,
        order: Option<Order>,
        window: Vec<i32>,
        outputs: Vec<Picture>,
        wants_progress: bool,
    ) -> Result<()> {
        let Some(render) = &self.render else { return invalid("the call has ended") };
        let queue = Queue::numbered(queue)?;
        let target = |picture: Picture| -> Result<(Target, Layout)> {
            if let Either::B(texture) = &picture.data {
                return texture
                    .lend()
                    .map(|loan| (loan.texture.layout(), loan))
                    .map(|(layout, loan)| (Target::Texture(loan), layout));
            }
            let Checked::Array(view, layout) = picture.check()? else { unreachable!("textures are done") };
            view.prefer_huge_pages();
            Ok((Target::Array(view.lend(&queue.mailbox().returns).map_err(internal)?), layout))
        };
        let mailbox = self.mailbox.clone();
        let report = wants_progress.then(|| Box::new(move |fraction| mailbox.post(id, News::Progress(fraction))) as _);
        queue.submit(
            id,
            order,
            render.job(rect(&window)?, outputs.into_iter().map(target).collect::<Result<_>>()?, report),
        );
        Ok(())
    }

    /// A job that gives, as a JSON rectangle, the pixels of the span that a change to a patch of an input can reach.
    #[napi(catch_unwind)]
    pub fn submit_affected(&self, queue: u32, id: u32, patch: Vec<i32>, input: u32) -> Result<()> {
        let (Some(render), patch) = (self.render.clone(), rect(&patch)?) else { return invalid("the call has ended") };
        let find =
            move |context: &Context| Ok(format!("{:?}", numbers(render.affected(input as usize, patch, context)?)));
        Queue::numbered(queue).map(|queue| queue.compute(id, None, 0, find))
    }

    /// What each of a shader's buffers carries into the next frame.
    #[napi(catch_unwind)]
    pub fn state(&self, env: &Env) -> Result<Vec<Option<crate::texture::Texture>>> {
        let state = self.render.iter().flat_map(|render| render.state());
        state.map(|texture| texture.map(|texture| crate::texture::Texture::counted(env, texture)).transpose()).collect()
    }

    /// Lets go of the inputs as soon as the last job has, without waiting for the collector.
    #[napi(catch_unwind)]
    pub fn dispose(&mut self, env: &Env) {
        self.render = None;
        self.mailbox.returns.release(env);
    }
}
