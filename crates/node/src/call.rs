//! Calls that run as jobs.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::Either;
use napi_derive::napi;
use pixelbend_ir::image::Layout;
use pixelbend_queue::Context;
use pixelbend_render::Render;

use crate::arguments::Arguments;
use crate::bridge::{Queue, Scheduling};
use crate::events::{Event, EventQueue};
use crate::fault::{Result, invalid};
use crate::memory::OutputLoan;
use crate::raster::{Checked, Raster, numbers, rect};
use crate::texture::TextureLoan;

/// A request that jobs draw, window by window.
#[napi]
pub struct Call {
    render: Option<Arc<Render>>,
    events: Arc<EventQueue>,
}

enum Target {
    Array(OutputLoan),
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
    pub fn of(queue: u32, args: Arguments) -> Result<Self> {
        let queue = Queue::numbered(queue)?;
        Ok(Self { render: Some(Render::new(args.into_owned(&queue)?)), events: queue.events().clone() })
    }

    /// Each output is an offscreen texture, or a new array that no script can reach until the job ends.
    #[napi(catch_unwind)]
    pub fn submit(
        &self,
        queue: u32,
        id: u32,
        scheduling: Option<Scheduling>,
        window: Vec<i32>,
        outputs: Vec<Raster>,
        wants_progress: bool,
    ) -> Result<()> {
        let Some(render) = &self.render else { return invalid("the call has ended") };
        let queue = Queue::numbered(queue)?;
        let target = |raster: Raster| -> Result<(Target, Layout)> {
            if let Either::B(texture) = &raster.data {
                return texture
                    .lend()
                    .map(|loan| (loan.texture.layout(), loan))
                    .map(|(layout, loan)| (Target::Texture(loan), layout));
            }
            let Checked::Array(view, layout) = raster.check()? else { unreachable!("textures are done") };
            view.prefer_huge_pages();
            // SAFETY: `ts/` allocates each output for this job alone, and shows it to no script until the job has ended.
            #[expect(unsafe_code, reason = "only this entry point knows where its arrays come from")]
            let loan = unsafe { view.lend_for_writing(&queue.events().returns) }?;
            Ok((Target::Array(loan), layout))
        };
        let events = self.events.clone();
        let report = wants_progress.then(|| Box::new(move |fraction| events.post(id, Event::Progress(fraction))) as _);
        queue.submit(
            id,
            scheduling,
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
        self.events.returns.release(env);
    }
}
