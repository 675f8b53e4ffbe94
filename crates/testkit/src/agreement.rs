//! Draws a kernel in every way that there is, and compares the bytes.

use fastrand::Rng;
use pixelbend_ir::canvas::Surface;
use pixelbend_ir::image::{Edge, Format, Image, Layout, PixelType, Rect};
use pixelbend_ir::{
    Assumptions, Environment, Function, Halt, Interrupt, Kernel, Range, Target, Watchdog, evaluate, optimise, slots,
    validate,
};
use pixelbend_jit as jit;
use pixelbend_simd::SimdLevel;
use pixelbend_vm::{Call, Program, Scratch};

/// An input image for every input, and where and how to draw.
#[derive(Debug)]
pub struct Scene {
    input: Layout,
    edge: Edge,
    output: Layout,
    /// The most loop iterations for one pixel.
    pub iterations: u64,
    seed: u64,
}

fn random_layout(rng: &mut Rng, size: [usize; 2], origin: i32, usual: Format) -> Layout {
    let pixel_type = [PixelType::U8, PixelType::U16, PixelType::I16, PixelType::F32][rng.usize(..4)];
    let format = if rng.bool() { usual } else { Format { pixel_type, channels: rng.u8(1..=4) } };
    let rect = Rect::new(origin + rng.i32(-3..3), rng.i32(-2..2), rng.usize(1..=size[0]), rng.usize(1..=size[1]));
    let packed = Layout::packed(format, rect);
    Layout { stride: packed.stride + pixel_type.size() * rng.usize(..2) * 4, ..packed }
}

impl Scene {
    /// With an output of at most so many pixels.
    pub fn random(rng: &mut Rng, pixels: usize) -> Self {
        let width = [3, 40, 150, 600, 2200][rng.usize(..5)].min(pixels);
        let (size, origin) =
            ([width, (pixels / width).min(40)], [0, 0, 0, -70, 4_194_280, 100_000_000][rng.usize(..6)]);
        let (input, output) = (
            random_layout(rng, [width + 40, size[1] + 4], origin, Format::RGBA8),
            random_layout(rng, size, origin, Format::RGBA32F),
        );
        Self {
            input,
            edge: [Edge::Transparent, Edge::Clamp, Edge::Repeat][rng.usize(..3)],
            output,
            iterations: Watchdog::default().iterations,
            seed: rng.u64(..),
        }
    }

    fn pixels(&self) -> Vec<u8> {
        let (mut rng, mut bytes) = (Rng::with_seed(self.seed), vec![0; self.input.byte_len()]);
        rng.fill(&mut bytes);
        for word in bytes.as_chunks_mut().0.iter_mut().filter(|_| self.input.format.pixel_type == PixelType::F32) {
            *word = [f32::NAN, f32::INFINITY, -0.0]
                .get(rng.usize(..60))
                .copied()
                .unwrap_or(rng.f32() * 1.5 - 0.25)
                .to_ne_bytes();
        }
        bytes
    }
}

type Drawn = Result<Vec<Vec<u8>>, Halt>;

fn evaluated(function: &Function, uniforms: &[u32], images: &[Image], layout: Layout, watchdog: &Watchdog) -> Drawn {
    let mut outputs = vec![vec![0; layout.byte_len()]; function.results.len() / 4];
    for pixel in layout.rect.tiles([1, 1]).map(|tile| tile.start) {
        let results = evaluate(function, &Environment { uniforms, images, pixel }, watchdog)?.results;
        for (bytes, rgba) in outputs.iter_mut().zip(results.as_chunks::<4>().0) {
            layout.format.write(rgba.map(f32::from_bits), &mut bytes[layout.offset(pixel)..]);
        }
    }
    Ok(outputs)
}

/// Panics unless each SIMD level gives what the scalar evaluator does, with and without the optimiser. `label`
/// goes into the message. Gives whether generated code took part.
pub fn assert_agreement(kernel: &Kernel, scene: &Scene, label: &str) -> bool {
    let (inputs, layout, watchdog) =
        (kernel.interface.inputs.len(), scene.output, Watchdog { iterations: scene.iterations, ..Watchdog::default() });
    let mut uniforms = kernel.uniforms(&kernel.interface.encode_parameters(&kernel.interface.default_parameters()));
    let domains = (0..inputs as u32).map(|input| (slots::domain(input), scene.input.rect));
    for (slot, Rect { start, end }) in domains.chain([(slots::FRAME, layout.rect)]) {
        let bounds = [start[0], start[1], end[0], end[1]].map(|bound| (bound as f32).to_bits());
        uniforms[slot as usize..][..4].copy_from_slice(&bounds);
    }
    if kernel.evaluate_dependents(&mut uniforms, &watchdog).is_err() {
        return false;
    }
    let (bytes, pixel_type, near) =
        (scene.pixels(), scene.input.format.pixel_type, Assumptions::NEAR.contains(layout.rect));
    let images = vec![Image { bytes: &bytes, layout: scene.input, edge: scene.edge }; inputs];
    let expected = evaluated(&kernel.pixel, &uniforms, &images, layout, &watchdog);
    let check =
        |drawn: Drawn, how: &str| assert!(drawn == expected, "{how} differs from the evaluator in {scene:?}\n{label}");

    let assumptions = Assumptions {
        uniforms: slots::square_pixels(inputs).collect(),
        samples: vec![Range::of_samples(pixel_type); inputs],
        near,
        finite: kernel
            .pixel
            .float_slots()
            .into_iter()
            .filter(|&slot| f32::from_bits(uniforms[slot as usize]).is_finite())
            .collect(),
    };
    let optimised = optimise(&kernel.pixel, &assumptions);
    check(evaluated(&optimised, &uniforms, &images, layout, &watchdog), "the optimised function");
    let mut has_generated = false;
    for (function, how) in [(&kernel.pixel, "plain"), (&optimised, "optimised")] {
        validate(function, kernel.uniform_count, inputs).unwrap_or_else(|fault| panic!("{how}: {fault}\n{label}"));
        let target = Target { inputs: vec![pixel_type; inputs], is_narrow: layout.rect.width() < 20, is_near: near };
        let program = &Program::compile(function, &target, &Interrupt::never());
        let generating = &jit::Program::new(function.clone(), &target);
        let (uniforms, images, pause) = (&uniforms[..], &images[..], None);
        for level in SimdLevel::available() {
            let draw = |engine: &dyn Fn(&mut [Surface]) -> Result<bool, Halt>| {
                let mut outputs = vec![vec![0; layout.byte_len()]; function.results.len() / 4];
                let mut surfaces: Vec<_> = outputs.iter_mut().map(|bytes| Surface { bytes, layout }).collect();
                engine(&mut surfaces).map(|has_drawn| has_drawn.then_some(outputs)).transpose()
            };
            let interpreted = draw(&|surfaces| {
                let call = Call { program, bound: &program.bind(uniforms), uniforms, images, watchdog, pause, level };
                call.draw(layout.rect, surfaces, &mut Scratch::default()).map(|_| true)
            });
            interpreted.into_iter().for_each(|drawn| check(drawn, &format!("{} ({how})", level.name())));
            let generated = draw(&|surfaces| {
                let call = jit::Call {
                    program: generating,
                    bound: &jit::Bound::default(),
                    uniforms,
                    images,
                    watchdog,
                    pause,
                    level,
                };
                call.draw(layout.rect, surfaces, &mut jit::Scratch::default()).map(|rest| rest.is_some())
            });
            has_generated |= generated.is_some();
            generated.into_iter().for_each(|drawn| check(drawn, &format!("code for {} ({how})", level.name())));
        }
    }
    has_generated
}
