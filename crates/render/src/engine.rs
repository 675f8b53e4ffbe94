//! Chooses between the interpreter and generated code. Both give the same bytes, so any tile may go to either.
//!
//! The interpreter draws until it has taken as long as generating would. From then on the two draw the same tile now
//! and then, ever more rarely, and the quicker one gets the tiles in between.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pixelbend_ir::canvas::{Canvas, Rest};
use pixelbend_ir::image::{Image, Rect};
use pixelbend_ir::{Function, Halt, Interrupt, Target, Watchdog};
use pixelbend_simd::SimdLevel;
use {pixelbend_jit as jit, pixelbend_vm as vm};

/// Roughly what generating takes for any program, and for each value of its IR.
const GENERATING: [Duration; 2] = [Duration::from_micros(100), Duration::from_micros(2)];
/// The draw that has the first race. Those before it may have to generate variants.
const FIRST_RACE: u64 = 3;
/// Each race comes so many times later than the last.
const RACE_SPACING: u64 = 8;
/// The races in a row that generated code has to lose, since one may be lost to a busy machine.
const LOSSES: u64 = 2;

/// When machine code is generated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generation {
    /// Never.
    Off,
    /// Where it is quicker.
    Auto,
    /// Wherever it can draw, from the first pixel on. This is for tests.
    Always,
}

/// A pixel function, ready to be drawn.
pub(crate) struct Engine {
    pub interpreted: vm::Program,
    generated: OnceLock<jit::Program>,
    target: Target,
    generation: Generation,
    /// The nanoseconds that the interpreter has drawn for, before there was generated code.
    warmth: AtomicU64,
    draws: AtomicU64,
    next_race: AtomicU64,
    losses: AtomicU64,
}

/// What the draws of one call share.
pub(crate) struct Bound(vm::Bound, jit::Bound);

/// The memory that one thread draws with.
#[derive(Default)]
pub(crate) struct Scratch(vm::Scratch, jit::Scratch);

/// One rectangle's worth of work.
pub(crate) struct Draw<'a, C> {
    pub engine: &'a Engine,
    /// The one that the engine was made from.
    pub function: &'a Function,
    pub bound: &'a Bound,
    pub uniforms: &'a [u32],
    pub images: &'a [Image<'a>],
    pub watchdog: Watchdog<'a>,
    pub level: SimdLevel,
    pub rect: Rect,
    pub canvases: &'a mut [C],
    pub scratch: &'a mut Scratch,
}

impl Generation {
    /// What `PIXELBEND_JIT` asks for: `0` or `always`.
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<Generation> = OnceLock::new();
        *CHOSEN.get_or_init(|| match std::env::var("PIXELBEND_JIT").unwrap_or_default().to_lowercase().trim() {
            "0" | "false" | "off" | "no" => Self::Off,
            "always" => Self::Always,
            _ => Self::Auto,
        })
    }
}

impl Engine {
    pub fn new(function: &Function, target: &Target, generation: Generation, interrupt: &Interrupt) -> Self {
        let (interpreted, (warmth, draws, losses)) =
            (vm::Program::compile(function, target, interrupt), Default::default());
        let (generated, target, next_race) = (OnceLock::new(), target.clone(), FIRST_RACE.into());
        Self { interpreted, generated, target, generation, warmth, draws, next_race, losses }
    }

    pub fn bind(&self, uniforms: &[u32]) -> Bound {
        Bound(self.interpreted.bind(uniforms), jit::Bound::default())
    }
}

impl<C: Canvas> Draw<'_, C> {
    /// Draws, and gives back what is left at `pause`.
    pub fn until(&mut self, pause: Option<Instant>) -> Result<Rest, Halt> {
        let engine = self.engine;
        let drawn = match engine.generation {
            Generation::Always => self.run_generated(pause)?,
            Generation::Off => None,
            Generation::Auto if self.level == SimdLevel::Baseline || engine.target.is_narrow => None,
            Generation::Auto if engine.generated.get().is_none() => Some(self.warm_up(pause)?),
            Generation::Auto if engine.draws.fetch_add(1, Relaxed) >= engine.next_race.load(Relaxed) => {
                self.race(pause)?
            }
            Generation::Auto if engine.losses.load(Relaxed) >= LOSSES => None,
            Generation::Auto => self.run_generated(pause)?,
        };
        drawn.map_or_else(|| self.interpret(pause), Ok)
    }

    fn interpret(&mut self, pause: Option<Instant>) -> Result<Rest, Halt> {
        let Self { uniforms, images, watchdog, level, .. } = *self;
        let call = vm::Call {
            program: &self.engine.interpreted,
            bound: &self.bound.0,
            uniforms,
            images,
            watchdog,
            pause,
            level,
        };
        let rest = call.draw(self.rect, self.canvases, &mut self.scratch.0);
        self.scratch.0.trim();
        rest
    }

    fn run_generated(&mut self, pause: Option<Instant>) -> Result<Option<Rest>, Halt> {
        let Self { engine, function, uniforms, images, watchdog, level, .. } = *self;
        let program = engine.generated.get_or_init(|| jit::Program::new(function.clone(), &engine.target));
        let call = jit::Call { program, bound: &self.bound.1, uniforms, images, watchdog, pause, level };
        call.draw(self.rect, self.canvases, &mut self.scratch.1).map(|drawn| drawn.map(|drawn| drawn.rest))
    }

    fn warm_up(&mut self, pause: Option<Instant>) -> Result<Rest, Halt> {
        let (start, worth) = (Instant::now(), GENERATING[0] + GENERATING[1] * self.function.values.len() as u32);
        if u128::from(self.engine.warmth.load(Relaxed)) >= worth.as_nanos()
            && let Some(rest) = self.run_generated(pause)?
        {
            return Ok(rest);
        }
        let rest = self.interpret(pause)?;
        self.engine.warmth.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        Ok(rest)
    }

    /// The interpreter goes second, and stops once it has lost.
    fn race(&mut self, pause: Option<Instant>) -> Result<Option<Rest>, Halt> {
        let (engine, start) = (self.engine, Instant::now());
        let drawn = self.run_generated(pause)?;
        if drawn.is_some_and(is_done) {
            // It finds the pixels in the cache, so it has to win clearly.
            let limit = Instant::now() + start.elapsed().mul_f32(0.9);
            let has_lost = is_done(self.interpret(Some(limit))?) && Instant::now() < limit;
            let losses = if has_lost { engine.losses.load(Relaxed) + 1 } else { 0 };
            engine.losses.store(losses, Relaxed);
            if losses == 0 || losses >= LOSSES {
                engine.next_race.store(engine.draws.load(Relaxed).saturating_mul(RACE_SPACING), Relaxed);
            }
        }
        Ok(drawn)
    }
}

fn is_done(rest: Rest) -> bool {
    rest.into_iter().all(Rect::is_empty)
}
