//! Draws a kernel in every way that there is, and compares the bytes.

use pixelbend_ir::canvas::Surface;
use pixelbend_ir::image::{Image, Rect};
use pixelbend_ir::{
    Assumptions, Environment, Function, Halt, Interrupt, Kernel, Range, Target, Watchdog, evaluate, optimise, slots,
    validate,
};
use pixelbend_simd::SimdLevel;
use {pixelbend_jit as jit, pixelbend_vm as vm};

use crate::Scene;

/// The bytes of each output.
type Drawn = Result<Vec<Vec<u8>>, Halt>;

/// How often generated code was asked to draw, and how often it did. It may leave any draw to the interpreter, so a
/// test that does not look at this may have tested nothing.
#[derive(Clone, Copy, Debug, Default)]
#[must_use = "generated code may have taken no part"]
pub struct Tally {
    /// On each instruction set that has a generator.
    pub asked: usize,
    /// On the one that drew least often.
    pub drawn: usize,
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        tallies.fold(Self::default(), |sum, next| Self { asked: sum.asked + next.asked, drawn: sum.drawn + next.drawn })
    }
}

impl Tally {
    /// Panics unless generated code has made this share of the draws, on a processor that has a generator.
    pub fn assert_share(self, share: f64) {
        let levels: Vec<_> = generating_levels().map(SimdLevel::name).collect();
        println!("generated code made {} of {} draws on each of {levels:?}", self.drawn, self.asked);
        let is_enough = self.drawn > 0 && self.drawn as f64 >= share * self.asked as f64;
        assert!(levels.is_empty() || is_enough, "too much was left to the interpreter: {self:?}");
    }
}

fn generating_levels() -> impl Iterator<Item = SimdLevel> {
    SimdLevel::available().filter(|&level| jit::can_generate(level))
}

/// A kernel in a scene, with its uniforms computed.
struct Case<'a> {
    kernel: &'a Kernel,
    scene: &'a Scene,
    label: &'a str,
    uniforms: Vec<u32>,
    pixels: Vec<u8>,
    watchdog: Watchdog<'static>,
}

impl<'a> Case<'a> {
    /// Gives nothing if the dependents pass the scene's limit.
    fn new(kernel: &'a Kernel, scene: &'a Scene, label: &'a str) -> Option<Self> {
        let watchdog = Watchdog { iterations: scene.iterations, ..Watchdog::default() };
        let interface = &kernel.interface;
        let mut uniforms = kernel.uniforms(&interface.encode_parameters(&interface.default_parameters()));
        let domains = (0..interface.inputs.len() as u32).map(|input| (slots::domain(input), scene.input.rect));
        for (slot, Rect { start, end }) in domains.chain([(slots::FRAME, scene.output.rect)]) {
            let bounds = [start[0], start[1], end[0], end[1]].map(|bound| (bound as f32).to_bits());
            uniforms[slot as usize..][..4].copy_from_slice(&bounds);
        }
        kernel.evaluate_dependents(&mut uniforms, &watchdog).ok()?;
        Some(Self { kernel, scene, label, uniforms, pixels: scene.pixels(), watchdog })
    }

    fn images(&self) -> Vec<Image<'_>> {
        let image = Image { bytes: &self.pixels, layout: self.scene.input, edge: self.scene.edge };
        vec![image; self.kernel.interface.inputs.len()]
    }

    fn target(&self) -> Target {
        let rect = self.scene.output.rect;
        Target {
            inputs: vec![self.scene.input.format.pixel_type; self.kernel.interface.inputs.len()],
            is_narrow: rect.width() < 20,
            is_near: Assumptions::NEAR.contains(rect),
        }
    }

    fn optimised(&self) -> Function {
        let target = self.target();
        let is_finite = |&slot: &u32| f32::from_bits(self.uniforms[slot as usize]).is_finite();
        let assumptions = Assumptions {
            uniforms: slots::square_pixels(target.inputs.len()).collect(),
            samples: target.inputs.iter().copied().map(Range::of_samples).collect(),
            near: target.is_near,
            finite: self.kernel.pixel.float_slots().into_iter().filter(is_finite).collect(),
        };
        optimise(&self.kernel.pixel, &assumptions)
    }

    fn blank_outputs(&self) -> Vec<Vec<u8>> {
        vec![vec![0; self.scene.output.byte_len()]; self.kernel.pixel.results.len() / 4]
    }

    fn evaluated(&self, function: &Function) -> Drawn {
        let layout = self.scene.output;
        let images = &self.images();
        let mut outputs = self.blank_outputs();
        for pixel in layout.rect.tiles([1, 1]).map(|tile| tile.start) {
            let environment = Environment { uniforms: &self.uniforms, images, pixel };
            let results = evaluate(function, &environment, &self.watchdog)?.results;
            for (bytes, rgba) in outputs.iter_mut().zip(results.as_chunks::<4>().0) {
                layout.format.write(rgba.map(f32::from_bits), &mut bytes[layout.offset(pixel)..]);
            }
        }
        Ok(outputs)
    }

    /// Gives nothing if `engine` says that it has not drawn.
    fn drawn_by(&self, engine: impl FnOnce(&mut [Surface]) -> Result<bool, Halt>) -> Option<Drawn> {
        let mut outputs = self.blank_outputs();
        let layout = self.scene.output;
        let mut surfaces: Vec<_> = outputs.iter_mut().map(|bytes| Surface { bytes, layout }).collect();
        engine(&mut surfaces).map(|has_drawn| has_drawn.then_some(outputs)).transpose()
    }

    /// Holds both engines at every level to `expected`, or if there is none, to the first that draws.
    fn check_engines(&self, function: &Function, how: &str, mut expected: Option<Drawn>) -> Tally {
        let Self { kernel, scene, label, watchdog, .. } = *self;
        let target = self.target();
        validate(function, kernel.uniform_count, target.inputs.len())
            .unwrap_or_else(|fault| panic!("{how}: {fault}\n{label}"));
        let mut check = |drawn: Drawn, engine: &str, level: SimdLevel| {
            let is_right = *expected.get_or_insert_with(|| drawn.clone()) == drawn;
            assert!(is_right, "{engine} for {} ({how}) differs in {scene:?}\n{label}", level.name());
        };
        let uniforms = &self.uniforms[..];
        let images = &self.images()[..];
        let rect = scene.output.rect;

        let program = &vm::Program::compile(function, &target, &Interrupt::never());
        for level in SimdLevel::available() {
            let call =
                vm::Call { program, bound: &program.bind(uniforms), uniforms, images, watchdog, pause: None, level };
            let drawn = self.drawn_by(|surfaces| call.draw(rect, surfaces, &mut vm::Scratch::default()).map(|_| true));
            check(drawn.expect("the interpreter draws everything"), "the interpreter", level);
        }
        let program = &jit::Program::new(function.clone(), &target);
        let mut tally = Tally { asked: 1, drawn: 1 };
        for level in generating_levels() {
            let call =
                jit::Call { program, bound: &jit::Bound::default(), uniforms, images, watchdog, pause: None, level };
            let draw = |surfaces: &mut [Surface]| call.draw(rect, surfaces, &mut jit::Scratch::default());
            match self.drawn_by(|surfaces| draw(surfaces).map(|drawn| drawn.is_some())) {
                Some(drawn) => check(drawn, "generated code", level),
                None => tally.drawn = 0,
            }
        }
        tally
    }
}

/// Panics unless both engines at each SIMD level give what the scalar evaluator does, with and without the optimiser.
/// `label` goes into the message.
pub fn assert_agreement(kernel: &Kernel, scene: &Scene, label: &str) -> Tally {
    let Some(case) = Case::new(kernel, scene, label) else { return Tally::default() };
    let expected = case.evaluated(&kernel.pixel);
    let optimised = case.optimised();
    assert!(case.evaluated(&optimised) == expected, "the optimised function differs in {scene:?}\n{label}");
    let check = |(function, how)| case.check_engines(function, how, Some(expected.clone()));
    [(&kernel.pixel, "plain"), (&optimised, "optimised")].into_iter().map(check).sum()
}

/// The quicker half of that: one render, as a call makes it, by each engine at each level.
pub fn assert_engines_agree(kernel: &Kernel, scene: &Scene, label: &str) -> Tally {
    let check = |case: Case| case.check_engines(&case.optimised(), "optimised", None);
    Case::new(kernel, scene, label).map(check).unwrap_or_default()
}
