//! Calls that run on JavaScript's thread.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use napi_derive::napi;
use pixelbend_compile::with_deep_stack;
use pixelbend_ir::image::{Edge, Layout, Rect};
use pixelbend_ir::{Flag, Watchdog};
use pixelbend_render::{Plan, Region, Surface};
use smallvec::SmallVec;

use crate::abort::JobAbort;
use crate::arguments::Arguments;
use crate::fault::{Result, invalid, thrown};
use crate::memory::View;
use crate::program::Program;
use crate::raster::{Checked, Data, Raster};

/// Runs work that may recurse deeply, until it passes a limit or this thread's job is aborted.
fn watched<T>(iterations: u64, timeout: f64, work: impl FnOnce(&Watchdog) -> T) -> T {
    let deadline =
        Duration::try_from_secs_f64(timeout / 1000.0).ok().and_then(|timeout| Instant::now().checked_add(timeout));
    let abort = JobAbort::of_this_thread();
    let watchdog = Watchdog { iterations, deadline, cancelled: abort.as_deref().map(|abort| abort as &dyn Flag) };
    with_deep_stack(|| work(&watchdog))
}

/// A plan with the layouts that it was made for, the inputs' first.
struct Planned {
    plan: Plan,
    layouts: Vec<Layout>,
    span: Rect,
    edge: Edge,
}

impl Planned {
    fn draw<'call>(
        &self,
        inputs: &[Checked<'call>],
        outputs: &mut [Checked<'call>],
        watchdog: &Watchdog,
    ) -> Result<()> {
        let (mut views, mut layouts) = (Vec::new(), SmallVec::<[_; 4]>::new());
        for output in outputs {
            let Checked::Array(view, layout) = output else { return invalid("a texture cannot be an output") };
            views.push(view);
            layouts.push(*layout);
        }
        let read: SmallVec<[_; 4]> = inputs.iter().filter_map(Checked::view).collect();
        let Some(written) = View::split(&read, views) else {
            return invalid("an output shares memory with an input or with another output");
        };
        let mut surfaces: SmallVec<[_; 4]> =
            written.into_iter().zip(layouts).map(|(bytes, layout)| Surface { bytes, layout }).collect();
        let images: SmallVec<[_; 4]> = inputs.iter().map(|input| input.image(self.edge)).collect();
        self.plan.draw(self.span, &images, &mut surfaces, watchdog).map_err(thrown)
    }
}

/// Draws the span on this thread. `timeout` is in milliseconds, and may be infinite.
#[napi(catch_unwind)]
pub fn draw(args: Arguments, outputs: Vec<Raster>, timeout: f64, binding: Option<&Binding>) -> Result<()> {
    let (request, inputs) = args.check()?;
    let mut outputs = outputs.into_iter().map(Raster::check).collect::<Result<Vec<_>>>()?;
    let whole = outputs.iter().filter(|output| output.layout().rect == request.span);
    whole.filter_map(Checked::view).for_each(View::prefer_huge_pages);
    watched(request.most_iterations, timeout, |watchdog| {
        let plan = match binding {
            Some(Binding { bound, .. }) => request.plan(bound, watchdog),
            None => request.plan(&request.bind(watchdog).map_err(thrown)?, watchdog),
        };
        let layouts = inputs.iter().chain(&outputs).map(Checked::layout).collect();
        let planned = Planned { plan: plan.map_err(thrown)?, layouts, span: request.span, edge: request.edge };
        let drawn = planned.draw(&inputs, &mut outputs, watchdog);
        if let Some(binding) = binding {
            binding.last.replace(planned.plan.is_reusable().then_some(planned));
        }
        drawn
    })
}

/// For each node of a graph, whether this call would cut it to the frame.
#[napi(catch_unwind)]
pub fn cut_nodes(args: Arguments, timeout: f64) -> Result<Vec<bool>> {
    let (request, _) = args.check()?;
    watched(request.most_iterations, timeout, |watchdog| request.cut_nodes(watchdog)).map_err(thrown)
}

/// A program with its dependents computed.
#[napi]
pub struct Binding {
    bound: pixelbend_render::Binding,
    iterations: u64,
    timeout: f64,
    /// Of the last draw, unless that cannot be used again.
    last: RefCell<Option<Planned>>,
}

#[napi]
impl Binding {
    #[napi(factory, catch_unwind)]
    pub fn of(args: Arguments, timeout: f64) -> Result<Self> {
        let (request, _) = args.check()?;
        let bound = watched(request.most_iterations, timeout, |watchdog| request.bind(watchdog)).map_err(thrown)?;
        Ok(Self { bound, iterations: request.most_iterations, timeout, last: RefCell::default() })
    }

    /// Does the last draw again, on the same inputs and outputs, without planning it. Gives false if it cannot.
    #[napi(catch_unwind)]
    pub fn redraw(
        &self,
        program: &Program,
        #[napi(ts_arg_type = "Raster['data'][]")] data: Vec<Data>,
        timeout: f64,
    ) -> Result<bool> {
        let (inputs, last) = (program.variant(false)?.interface().inputs.len(), self.last.borrow());
        let Some(planned) = last.as_ref().filter(|planned| planned.layouts.len() == data.len()) else {
            return Ok(false);
        };
        let mut rasters = SmallVec::<[_; 4]>::new();
        for (data, &layout) in data.into_iter().zip(&planned.layouts) {
            match Checked::of(data, |_| Ok(layout))? {
                raster if raster.layout() == layout => rasters.push(raster),
                _ => return Ok(false),
            }
        }
        let (inputs, outputs) = rasters.split_at_mut(inputs);
        watched(self.iterations, timeout, |watchdog| planned.draw(inputs, outputs, watchdog)).map(|()| true)
    }

    fn region(
        &self,
        find: impl FnOnce(&Watchdog) -> std::result::Result<Region, pixelbend_ir::Halt>,
    ) -> Result<Vec<f64>> {
        let region = watched(self.iterations, self.timeout, find);
        Ok(region.map_err(thrown)?.0.map(f64::from).to_vec())
    }

    #[napi(catch_unwind)]
    pub fn domain(&self) -> Result<Vec<f64>> {
        self.region(|watchdog| self.bound.domain(watchdog))
    }

    #[napi(catch_unwind)]
    pub fn needed(&self, region: Vec<f64>, input: u32) -> Result<Vec<f64>> {
        self.region(|watchdog| {
            self.bound.needed(Region(std::array::from_fn(|i| region[i] as f32)), input as usize, watchdog)
        })
    }

    #[napi(catch_unwind)]
    pub fn changed(&self, region: Vec<f64>, input: u32) -> Result<Vec<f64>> {
        self.region(|watchdog| {
            self.bound.changed(Region(std::array::from_fn(|i| region[i] as f32)), input as usize, watchdog)
        })
    }
}
