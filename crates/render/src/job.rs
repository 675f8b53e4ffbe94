//! A call as jobs on a queue: planning first, then each kept pass, then the tiles of the output.
//!
//! What a pixel costs is not known before it is drawn. So a tile gets one turn, and whatever is left of it after that
//! is cut into smaller tiles, by the pace that it showed, for any thread to take.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use pixelbend_ir::image::{Layout, Rect};
use pixelbend_ir::{Halt, Watchdog};
use pixelbend_queue::{Context, Failure, Job, Outcome, Spec};

use crate::progress::{Listener, Progress};
use crate::tile::{Paused, Pieces, Turn};
use crate::tiling::{Tile, Tiling};
use crate::{Error, Plan, Request, Texture};

/// How long a tile keeps its thread.
const TURN: Duration = Duration::from_millis(4);

/// Memory to draw into.
pub trait Memory: AsMut<[u8]> + Send + 'static {}

impl<M: AsMut<[u8]> + Send + 'static> Memory for M {}

/// A request that is being drawn, all at once or window by window.
pub struct Render {
    request: Request,
    plan: OnceLock<Plan>,
    turn: Duration,
}

/// What the jobs of one window share.
struct Drawing {
    render: Arc<Render>,
    progress: Option<Progress>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error == Error::Halted(Halt::Cancelled) { Self::Cancelled } else { Self::of(error) }
    }
}

impl Render {
    /// Does no work yet.
    pub fn new(request: Request) -> Arc<Self> {
        Self::with_turn(request, TURN)
    }

    /// With another length for the turn of a tile. With none at all, a test can count work in place of time.
    pub fn with_turn(request: Request, turn: Duration) -> Arc<Self> {
        Arc::new(Self { request, plan: OnceLock::new(), turn })
    }

    /// A job that draws a window of the span into some memory for each output, and reports the fraction done.
    ///
    /// The first such job also does the work that all windows share, so later ones should wait for it.
    pub fn job<M: Memory>(
        self: &Arc<Self>,
        window: Rect,
        outputs: Vec<(M, Layout)>,
        listener: Option<Listener>,
    ) -> Spec {
        let render = self.clone();
        let spec = Spec::once(move |context| {
            let plan = render.plan(context)?;
            let unkept = plan.passes.iter().filter(|pass| pass.kept.as_ref().is_some_and(|kept| kept.get().is_none()));
            let pixels = window.area() + unkept.map(|pass| pass.rect.area()).sum::<usize>();
            let (memory, layouts): (_, Vec<_>) = outputs.into_iter().unzip();
            let drawing = Arc::new(Drawing { render, progress: listener.map(Progress::new) });
            drawing.advance(Tile::new(memory, layouts.into_iter(), window), 1.0 / pixels as f64, context)
        });
        spec.weight(self.request.span.area() as u64)
    }

    /// A rectangle around every pixel of the span that can depend on a patch of an input.
    pub fn affected(&self, input: usize, patch: Rect, context: &Context) -> Result<Rect, Error> {
        // An atlas that was drawn before has no levels in the plan to trace the patch through.
        if self.plan(context)?.passes.iter().any(|pass| pass.shelf.is_some()) {
            return Ok(self.request.span);
        }
        let whole = self.request.inputs[input].layout.rect;
        Ok(self.plan(context)?.affected(input, whole, patch, &self.watchdog(context))?)
    }

    /// What each of a shader's buffers carries into the next frame, once a job that keeps state has ended.
    pub fn state(&self) -> Vec<Option<Texture>> {
        self.request.pipeline.program().buffers().iter().map(|&node| self.plan.get()?.state(node?)).collect()
    }

    fn watchdog<'a>(&self, context: &'a Context) -> Watchdog<'a> {
        Watchdog { iterations: self.request.most_iterations, deadline: None, cancelled: Some(context.cancelled()) }
    }

    fn plan(&self, context: &Context) -> Result<&Plan, Error> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let watchdog = self.watchdog(context);
        let plan = self.request.plan(&self.request.bind(&watchdog)?, &watchdog)?;
        Ok(self.plan.get_or_init(|| plan))
    }

    fn take_turn<T>(&self, context: &Context, work: impl FnOnce(Turn) -> Result<T, Error>) -> Result<T, Error> {
        let (plan, end) = (self.plan(context)?, Instant::now().checked_add(self.turn));
        work(Turn { plan, images: &self.request.images(), watchdog: self.watchdog(context), end })
    }
}

/// Calls `draw` for every tile, on any thread.
fn spawn_tiles<M: Memory>(
    tiling: Tiling<M>,
    context: &Context,
    draw: impl Fn(Tile<M>, &Context) -> Outcome + Send + Sync + 'static,
) -> Job {
    let count = tiling.count();
    context.spawn(Spec::parallel_for(count, 1, move |_, context| {
        tiling.claim().map_or(Ok(()), |tile| draw(tile, context))
    }))
}

/// In each of these, `worth` is the share of the whole job that one pixel of the tile stands for.
impl Drawing {
    /// Draws the next pass that is to be kept, or with none left the output.
    fn advance<M: Memory>(self: Arc<Self>, output: Tile<M>, worth: f64, context: &Context) -> Outcome {
        let plan = self.render.plan(context)?;
        let Some(index) = plan.next_to_keep() else {
            let last = plan.passes.len() - 1;
            if output.rect().tile_count(plan.passes[last].tile_size) == 1 {
                return self.start(last, output, worth, context);
            }
            self.cover(plan, last, output, worth, context);
            return Ok(());
        };
        let (layout, buffers) = plan.buffers_to_keep(index)?;
        let whole = Tile::new(buffers, std::iter::repeat(layout), layout.rect);
        let (targets, tiles) = (whole.targets(), self.cover(plan, index, whole, worth, context));
        let rest = Spec::once(move |context| {
            self.render.plan(context)?.keep(index, targets.into_memory());
            self.advance(output, worth, context)
        });
        context.spawn(rest.after([tiles]));
        Ok(())
    }

    fn cover<M: Memory>(
        self: &Arc<Self>,
        plan: &Plan,
        pass: usize,
        whole: Tile<M>,
        worth: f64,
        context: &Context,
    ) -> Job {
        let (this, parts) = (self.clone(), [whole.rect(), Rect::default()]);
        let tiling = whole.cut(parts, |_| plan.passes[pass].tile_size);
        spawn_tiles(tiling, context, move |tile, context| this.start(pass, tile, worth, context))
    }

    fn start<M: Memory>(self: &Arc<Self>, pass: usize, tile: Tile<M>, worth: f64, context: &Context) -> Outcome {
        let pieces = self.render.take_turn(context, |turn| Ok(turn.pieces(pass, tile.rect())?))?;
        let share = worth * tile.rect().area() as f64;
        self.resume(0, pieces, tile, share, context)
    }

    /// Goes on with a tile from the piece of pass `first`. `share` is what all that remains of it is worth.
    fn resume<M: Memory>(
        self: &Arc<Self>,
        first: usize,
        mut pieces: Pieces,
        mut tile: Tile<M>,
        share: f64,
        context: &Context,
    ) -> Outcome {
        let paused = self.render.take_turn(context, |turn| {
            if let Some(drawn) = first.checked_sub(1) {
                turn.release_inputs(drawn, &mut pieces);
            }
            turn.draw_from(first, &mut pieces, &mut tile.canvases())
        })?;
        let Some(paused @ Paused { pass, rest, .. }) = paused else {
            self.report(share);
            return Ok(());
        };

        let plan = self.render.plan(context)?;
        let cost = |index: usize| plan.passes[index].compiled.engine.interpreted.cost() as f64;
        let work_from =
            |first| (first..pieces.rects.len()).map(|i| cost(i) * pieces.rects[i].area() as f64).sum::<f64>();
        let (worth, later) = (share * cost(pass) / work_from(first), share * work_from(pass + 1) / work_from(first));
        self.report(share - later - worth * (rest[0].area() + rest[1].area()) as f64);
        if pass + 1 == pieces.rects.len() {
            return self.share_out(paused, Arc::new(pieces), tile, worth, context).map(drop);
        }

        let layout = plan.intermediate(pieces.rects[pass])?;
        let piece = Tile::new(std::mem::take(&mut pieces.buffers[pass]), std::iter::repeat(layout), layout.rect);
        let (this, targets, pieces) = (self.clone(), piece.targets(), Arc::new(pieces));
        let shared = self.share_out(paused, pieces.clone(), piece, worth, context)?;
        let rest = Spec::once(move |context| {
            let mut pieces = Arc::into_inner(pieces).expect("a job's body is dropped before its dependents start");
            pieces.buffers[pass] = targets.into_memory();
            this.resume(pass + 1, pieces, tile, later, context)
        });
        context.spawn(rest.after([shared]));
        Ok(())
    }

    /// Cuts what is left of one pass into tiles that should take half a turn each.
    fn share_out<M: Memory>(
        self: &Arc<Self>,
        Paused { pass, rest, pace }: Paused,
        pieces: Arc<Pieces>,
        tile: Tile<M>,
        worth: f64,
        context: &Context,
    ) -> Result<Job, Failure> {
        let program = &self.render.plan(context)?.passes[pass].compiled.engine.interpreted;
        let pixels = (self.render.turn.div_duration_f64(2 * pace) as usize).min(tile.rect().area());
        let this = self.clone();
        Ok(spawn_tiles(
            tile.cut(rest, |part| program.slow_tile_size(part, pixels)),
            context,
            move |mut tile, context| {
                let rect = tile.rect();
                let paused = this
                    .render
                    .take_turn(context, |turn| Ok(turn.draw(pass, rect, &pieces, &mut tile.canvases())?))?;
                let left = paused.as_ref().map_or(0, |Paused { rest, .. }| rest[0].area() + rest[1].area());
                this.report(worth * (rect.area() - left) as f64);
                paused.map_or(Ok(()), |paused| this.share_out(paused, pieces.clone(), tile, worth, context).map(drop))
            },
        ))
    }

    fn report(&self, share: f64) {
        self.progress.iter().for_each(|progress| progress.add(share));
    }
}
