//! Chooses between the interpreter and generated code. Both give the same bytes, so any tile may go to either.
//!
//! The interpreter draws until it has taken as long as generating would. From then on the two draw the same tile now
//! and then, ever more rarely, and the quicker one gets the tiles in between. They also share the first tile of each
//! variant of the code. Wherever both draw, their bytes are compared.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use pixelbend_ir::canvas::{Canvas, Rest};
use pixelbend_ir::image::{Image, Rect};
use pixelbend_ir::{Function, Halt, Interrupt, Target, Watchdog};
use pixelbend_simd::SimdLevel;
use {pixelbend_jit as jit, pixelbend_vm as vm};

use crate::guard::{Guard, fingerprint};

/// Roughly what generating takes for any program, and for each value of its IR.
const GENERATING: [Duration; 2] = [Duration::from_micros(100), Duration::from_micros(2)];
/// The draw that has the first race. Those before it may have to generate variants.
const FIRST_RACE: u64 = 3;
/// Each race comes so many times later than the last.
const RACE_SPACING: u64 = 8;
/// The races in a row that generated code has to lose, since one may be lost to a busy machine.
const LOSSES: u64 = 2;

/// The interpreter gets so many times the generated code's time to check a new variant.
const PROOF_TIME: u32 = 2;

/// Counted under [`Generation::Always`] alone.
static FORCED_DRAWS: AtomicU64 = AtomicU64::new(0);

/// When machine code is generated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generation {
    /// Never.
    Off,
    /// Where it is quicker.
    Auto,
    /// Wherever it can draw, from the first pixel on, and with no guard. This is for tests.
    Always,
    /// As `Auto`, from a function whose red and blue are swapped. This is for testing the guard.
    Faulty,
}

/// A pixel function, ready to be drawn.
pub(crate) struct Engine {
    pub interpreted: vm::Program,
    generated: OnceLock<jit::Program>,
    target: Target,
    generation: Generation,
    guard: Arc<Guard>,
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
    /// Whether another thread may write to the images, so that two draws need not agree.
    pub has_shared_input: bool,
    pub rect: Rect,
    pub canvases: &'a mut [C],
    pub scratch: &'a mut Scratch,
}

impl Generation {
    /// What `PIXELBEND_JIT` asks for: `0`, `always` or `faulty`.
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<Generation> = OnceLock::new();
        *CHOSEN.get_or_init(|| match std::env::var("PIXELBEND_JIT").unwrap_or_default().to_lowercase().trim() {
            "0" | "false" | "off" | "no" => Self::Off,
            "always" => Self::Always,
            "faulty" => Self::Faulty,
            _ => Self::Auto,
        })
    }

    /// How many draws generated code has made in this process under [`Self::Always`].
    pub fn forced_draws() -> u64 {
        FORCED_DRAWS.load(Relaxed)
    }
}

impl Engine {
    pub fn new(
        function: &Function,
        target: &Target,
        generation: Generation,
        guard: Arc<Guard>,
        interrupt: &Interrupt,
    ) -> Self {
        Self {
            interpreted: vm::Program::compile(function, target, interrupt),
            generated: OnceLock::new(),
            target: target.clone(),
            generation,
            guard,
            warmth: 0.into(),
            draws: 0.into(),
            next_race: FIRST_RACE.into(),
            losses: 0.into(),
        }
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
            Generation::Always => {
                self.run_generated(pause)?.map(|drawn| drawn.rest).inspect(|_| _ = FORCED_DRAWS.fetch_add(1, Relaxed))
            }
            Generation::Off => None,
            _ if self.level == SimdLevel::Baseline || engine.target.is_narrow || engine.guard.is_retired() => None,
            _ if engine.generated.get().is_none() => Some(self.warm_up(pause)?),
            _ if engine.draws.fetch_add(1, Relaxed) >= engine.next_race.load(Relaxed) => self.race(pause)?,
            _ if engine.losses.load(Relaxed) >= LOSSES => None,
            _ => self.run_guarded(pause)?,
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

    fn run_generated(&mut self, pause: Option<Instant>) -> Result<Option<jit::Drawn>, Halt> {
        let Self { engine, function, uniforms, images, watchdog, level, .. } = *self;
        let program = engine.generated.get_or_init(|| {
            let mut function = function.clone();
            if engine.generation == Generation::Faulty {
                function.results.swap(0, 2);
            }
            jit::Program::new(function, &engine.target)
        });
        let call = jit::Call { program, bound: &self.bound.1, uniforms, images, watchdog, pause, level };
        call.draw(self.rect, self.canvases, &mut self.scratch.1)
    }

    /// Gives nothing if the interpreter has to draw the tile, as the following do.
    fn run_guarded(&mut self, pause: Option<Instant>) -> Result<Option<Rest>, Halt> {
        let start = Instant::now();
        let Some(drawn) = self.run_generated(pause)? else { return Ok(None) };
        if !drawn.is_proven() && !self.has_shared_input {
            let allowed = pause.map(|_| PROOF_TIME * start.elapsed());
            if self.compare(&drawn, allowed)? == Comparison::Differs {
                return Ok(None);
            }
            drawn.prove();
        }
        Ok(Some(drawn.rest))
    }

    /// Lets the interpreter draw over generated code's pixels for some time, and sees whether any changes.
    fn compare(&mut self, drawn: &jit::Drawn, allowed: Option<Duration>) -> Result<Comparison, Halt> {
        let before = fingerprint(self.canvases, self.rect, drawn.rest);
        let limit = allowed.map(|allowed| Instant::now() + allowed);
        let is_in_time = is_done(self.interpret(limit)?) && limit.is_none_or(|limit| Instant::now() < limit);
        if !self.has_shared_input && fingerprint(self.canvases, self.rect, drawn.rest) != before {
            self.engine.guard.retire(self.level);
            return Ok(Comparison::Differs);
        }
        Ok(Comparison::Agrees { is_in_time })
    }

    fn warm_up(&mut self, pause: Option<Instant>) -> Result<Rest, Halt> {
        let (start, worth) = (Instant::now(), GENERATING[0] + GENERATING[1] * self.function.values.len() as u32);
        if u128::from(self.engine.warmth.load(Relaxed)) >= worth.as_nanos()
            && let Some(rest) = self.run_guarded(pause)?
        {
            return Ok(rest);
        }
        let rest = self.interpret(pause)?;
        self.engine.warmth.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        Ok(rest)
    }

    /// The interpreter goes second, and stops once it has lost.
    fn race(&mut self, pause: Option<Instant>) -> Result<Option<Rest>, Halt> {
        let engine = self.engine;
        let start = Instant::now();
        let Some(drawn) = self.run_generated(pause)? else { return Ok(None) };
        if !is_done(drawn.rest) && drawn.is_proven() {
            return Ok(Some(drawn.rest));
        }
        // It finds the pixels in the cache, so it has to win clearly.
        let Comparison::Agrees { is_in_time } = self.compare(&drawn, Some(start.elapsed().mul_f32(0.9)))? else {
            return Ok(None);
        };
        // A new variant's time includes generating it.
        if !drawn.is_proven() && !self.has_shared_input {
            drawn.prove();
            return Ok(Some(drawn.rest));
        }
        let losses = if is_in_time { engine.losses.load(Relaxed) + 1 } else { 0 };
        engine.losses.store(losses, Relaxed);
        if losses == 0 || losses >= LOSSES {
            engine.next_race.store(engine.draws.load(Relaxed).saturating_mul(RACE_SPACING), Relaxed);
        }
        Ok(Some(drawn.rest))
    }
}

#[derive(PartialEq)]
enum Comparison {
    /// The flag tells whether the interpreter drew the whole tile in the time that it had.
    Agrees { is_in_time: bool },
    /// The generated code has been retired.
    Differs,
}

fn is_done(rest: Rest) -> bool {
    rest.into_iter().all(Rect::is_empty)
}
