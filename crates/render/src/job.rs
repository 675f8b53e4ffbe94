//! A call as jobs on a queue: planning first, then each kept pass, then the tiles of the output.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use pixelbend_ir::image::{Edge, Image, Layout, Rect};
use pixelbend_ir::{Halt, Watch};
use pixelbend_queue::{Context, Failure, Outcome, Spec};
use pixelbend_vm::SimdLevel;
use smallvec::SmallVec;

use crate::tiling::Tiling;
use crate::{Binding, Error, Geometry, Pipeline, Plan, Settings};

/// An input image, in memory that any thread may read.
#[derive(Clone)]
pub struct Input {
    /// At least [`Layout::byte_len`] bytes.
    pub bytes: Arc<dyn AsRef<[u8]> + Send + Sync>,
    /// How to read them.
    pub layout: Layout,
    /// The width and height of a pixel.
    pub pixel_size: [f32; 2],
}

/// All the arguments of a call, but for where it draws.
#[derive(Clone)]
pub struct Request {
    /// What to run.
    pub pipeline: Arc<Pipeline>,
    /// The components of all parameters, end to end.
    pub parameters: Vec<f64>,
    /// One for each input.
    pub inputs: Vec<Input>,
    /// What lies outside each image.
    pub edge: Edge,
    /// The whole output.
    pub frame: Geometry,
    /// The part of it that will be drawn.
    pub span: Rect,
    /// The most loop iterations for one pixel.
    pub most_iterations: u64,
    /// The most pixels in one intermediate image.
    pub most_pixels: usize,
}

impl Request {
    /// Computes all that depends on the parameters alone.
    pub fn bind(&self, watch: &Watch) -> Result<Binding, Halt> {
        let inputs = self.inputs.iter().map(|input| Geometry { rect: input.layout.rect, pixel_size: input.pixel_size });
        Binding::new(self.pipeline.clone(), &self.parameters, inputs.collect(), self.frame.pixel_size, watch)
    }

    /// Plans it, given what [`Self::bind`] gave.
    pub fn plan(&self, binding: &Binding) -> Plan {
        let Self { edge, span, most_pixels, .. } = *self;
        let input_types = self.inputs.iter().map(|input| input.layout.format.pixel_type).collect();
        Plan::new(
            binding,
            Settings { input_types, edge, frame: self.frame.rect, span, most_pixels, level: SimdLevel::chosen() },
        )
    }

    /// The inputs, as a plan reads them.
    pub fn images(&self) -> SmallVec<[Image<'_>; 8]> {
        self.inputs
            .iter()
            .map(|input| Image { bytes: (*input.bytes).as_ref(), layout: input.layout, edge: self.edge })
            .collect()
    }
}

/// A request that is being drawn, all at once or window by window.
pub struct Render {
    request: Request,
    plan: OnceLock<Result<Plan, Halt>>,
}

type Progress = Box<dyn Fn(f64) + Send + Sync>;

struct Drawing<M> {
    render: Arc<Render>,
    window: Rect,
    outputs: Vec<(M, Layout)>,
    meter: Arc<Meter>,
}

struct Meter {
    report: Option<Progress>,
    drawn: AtomicUsize,
    total: usize,
}

impl Meter {
    /// Reports each hundredth.
    fn add(&self, pixels: usize) {
        let Some(report) = &self.report else { return };
        let before = self.drawn.fetch_add(pixels, Ordering::Relaxed);
        if 100 * before / self.total != 100 * (before + pixels) / self.total {
            report((before + pixels) as f64 / self.total as f64);
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error == Error::Halted(Halt::Cancelled) { Self::Cancelled } else { Self::of(error) }
    }
}

impl Render {
    /// Does no work yet.
    pub fn new(request: Request) -> Arc<Self> {
        Arc::new(Self { request, plan: OnceLock::new() })
    }

    /// A job that draws a window of the span into some memory for each output, and reports the fraction done.
    ///
    /// The first such job also does the work that all windows share, so later ones should wait for it.
    pub fn job<M>(self: &Arc<Self>, window: Rect, outputs: Vec<(M, Layout)>, report: Option<Progress>) -> Spec
    where
        M: AsMut<[u8]> + Send + 'static,
    {
        let render = self.clone();
        let spec = Spec::once(move |context| {
            let plan = render.plan(context)?;
            let unkept = plan.passes.iter().filter(|pass| pass.kept.as_ref().is_some_and(|kept| kept.get().is_none()));
            let total = window.area() + unkept.map(|pass| pass.rect.area()).sum::<usize>();
            let meter = Arc::new(Meter { report, drawn: AtomicUsize::new(0), total });
            Drawing { render, window, outputs, meter }.advance(context)
        });
        spec.weight(self.request.span.area() as u64)
    }

    fn watch<'a>(&self, context: &'a Context) -> Watch<'a> {
        Watch { iterations: self.request.most_iterations, deadline: None, cancelled: Some(context.cancelled()) }
    }

    fn plan(&self, context: &Context) -> Result<&Plan, Error> {
        let plan = self.plan.get_or_init(|| Ok(self.request.plan(&self.request.bind(&self.watch(context))?)));
        plan.as_ref().map_err(|&halt| halt.into())
    }

    /// A job that draws every tile.
    fn tiles<M: AsMut<[u8]> + Send + 'static>(
        self: &Arc<Self>,
        pass: usize,
        tiling: &Arc<Tiling<M>>,
        meter: &Arc<Meter>,
    ) -> Spec {
        let (render, tiling, meter) = (self.clone(), tiling.clone(), meter.clone());
        Spec::parallel_for(tiling.count(), 1, move |_, context| render.tile(pass, &tiling, &meter, context))
    }

    fn tile<M: AsMut<[u8]>>(&self, pass: usize, tiling: &Tiling<M>, meter: &Meter, context: &Context) -> Outcome {
        let Some((tile, mut canvases)) = tiling.claim() else { return Ok(()) };
        self.plan(context)?.draw_tile(pass, tile, &self.request.images(), &mut canvases, &self.watch(context))?;
        meter.add(tile.area());
        Ok(())
    }
}

impl<M: AsMut<[u8]> + Send + 'static> Drawing<M> {
    fn advance(self, context: &Context) -> Outcome {
        let plan = self.render.plan(context)?;
        let Some(index) = plan.next_to_keep() else {
            let last = plan.passes.len() - 1;
            let (memory, layouts): (_, Vec<_>) = self.outputs.into_iter().unzip();
            let tiling = Tiling::new(memory, layouts.into_iter(), self.window, plan.passes[last].tile_size);
            if tiling.count() <= 1 {
                return self.render.tile(last, &tiling, &self.meter, context);
            }
            context.spawn(self.render.tiles(last, &Arc::new(tiling), &self.meter));
            return Ok(());
        };
        let (layout, buffers) = plan.buffers_to_keep(index)?;
        let tiling =
            Arc::new(Tiling::new(buffers, std::iter::repeat(layout), layout.rect, plan.passes[index].tile_size));
        let tiles = context.spawn(self.render.tiles(index, &tiling, &self.meter));
        let rest = Spec::once(move |context| {
            let tiling = Arc::into_inner(tiling).expect("a job's body is dropped before its dependents start");
            self.render.plan(context)?.keep(index, tiling.into_memory());
            self.advance(context)
        });
        context.spawn(rest.after([tiles]));
        Ok(())
    }
}
