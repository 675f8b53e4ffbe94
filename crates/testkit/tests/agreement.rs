//! Both engines at every SIMD level against the scalar evaluator, bit for bit. `PIXELBEND_CASES` makes the random
//! tests longer.

use std::sync::Arc;

use fastrand::Rng;
use pixelbend_compile::{Options, Source, compile};
use pixelbend_ir::image::Format;
use pixelbend_ir::{Kernel, Program};
use pixelbend_testkit::{
    Dependence, Dialect, Scene, Tally, assert_agreement, assert_engines_agree, gradient_kernel, mixed_kernel,
    random_kernel,
};

const LANGUAGES: [Dialect; 2] = [Dialect::Full, Dialect::Shader];

fn compiled(source: &str) -> Arc<Kernel> {
    match compile(&Source::Text(source.into()), Options::default()).map(|compiled| compiled.program) {
        Ok(Program::Kernel(kernel)) => kernel,
        other => panic!("{source}\n{:#?}", other.err()),
    }
}

fn check(source: &str, scene: &Scene) -> Tally {
    assert_agreement(&compiled(source), scene, source)
}

/// Generated code leaves an input of a few bytes to the interpreter, and nearly nothing else.
fn assert_generated(tallies: impl Iterator<Item = Tally>) {
    tallies.sum::<Tally>().assert_share(0.95);
}

/// Each of some kernels in a random scene of so many pixels, for each seed.
fn check_each(sources: &[String], rounds: u64, pixels: usize) {
    for source in sources {
        assert_generated(seeds(rounds).map(|mut rng| {
            let mut rng = Rng::with_seed(rng.u64(..) ^ source.bytes().map(u64::from).sum::<u64>());
            check(source, &Scene::random(&mut rng, pixels))
        }));
    }
}

fn seeds(usual: u64) -> impl Iterator<Item = Rng> {
    (0..std::env::var("PIXELBEND_CASES").map_or(usual, |cases| cases.parse().unwrap())).map(Rng::with_seed)
}

fn kernel(body: &str) -> String {
    format!("kernel K {{ input image4 src; output pixel4 dst; void evaluatePixel() {{ {body} }} }}")
}

fn check_random(dialect: Dialect, cases: u64, pixels: usize) {
    assert_generated(
        seeds(cases).map(|mut rng| check(&random_kernel(&mut rng, dialect), &Scene::random(&mut rng, pixels))),
    );
}

#[test]
fn every_mix_of_gradients_in_every_format() {
    let mut rng = Rng::with_seed(0);
    let formats: Vec<_> = Scene::formats().collect();
    for dialect in LANGUAGES {
        assert_generated((0..Dependence::MIXES).map(|index| {
            let source = gradient_kernel(dialect, Dependence::mix(index));
            let kernel = compiled(&source);
            let draw = |&format| assert_engines_agree(&kernel, &Scene::in_format(&mut rng, 150, format), &source);
            formats.iter().map(draw).sum()
        }));
    }
}

#[test]
fn every_mix_of_random_channels() {
    for dialect in LANGUAGES {
        assert_generated(seeds(Dependence::MIXES as u64).enumerate().map(|(index, mut rng)| {
            let source = mixed_kernel(&mut rng, dialect, Dependence::mix(index));
            check(&source, &Scene::random(&mut rng, 300))
        }));
    }
}

/// With `PIXELBEND_CASES` at 100,000 and more, this is the long run before a release.
#[test]
fn many_renders_by_both_engines() {
    assert_generated(seeds(1000).map(|mut rng| {
        rng.u64(..);
        let dialect = LANGUAGES[rng.usize(..2)];
        let mix = Dependence::mix(rng.usize(..Dependence::MIXES));
        let source = if rng.bool() { mixed_kernel(&mut rng, dialect, mix) } else { random_kernel(&mut rng, dialect) };
        assert_engines_agree(&compiled(&source), &Scene::random(&mut rng, 600), &source)
    }));
}

#[test]
fn a_row_gradient_keeps_its_alpha() {
    let source = "in vec2 uv; void main() { gl_FragColor = vec4(uv.x, 0.25, uv.y, 1.0); }";
    assert_generated(seeds(8).map(|mut rng| check(source, &Scene::in_format(&mut rng, 1200, Format::RGBA8))));
}

#[test]
fn random_kernels() {
    check_random(Dialect::Full, 600, 1200);
}

#[test]
fn random_shaders() {
    check_random(Dialect::Shader, 400, 600);
}

#[test]
fn the_iteration_limit_counts_each_pixel_alone() {
    let tallies = seeds(200).map(|mut rng| {
        let mut scene = Scene::random(&mut rng, 300);
        scene.iterations = rng.u64(..30);
        check(&random_kernel(&mut rng, Dialect::Full), &scene)
    });
    // A group that comes near the limit is the interpreter's to count.
    tallies.sum::<Tally>().assert_share(0.3);
}

#[test]
fn sampling_in_every_format() {
    let points = [
        "",
        "+ float2(-17.0, 1.0)",
        "+ float2(0.3, 0.0)",
        "+ float2(0.0, 0.6)",
        "- float2(2.7, 0.2)",
        "+ float2(0.49999, 0.0)",
        "- float2(1.0e-7, 0.0)",
        "* 0.9",
        "* float2(-1.0, 1.0) + 30.0",
        ".yx",
        "* float2x2(0.99, 0.05, -0.05, 0.99)",
        "* 1.0e9",
        "/ floor(outCoord() - 3.0)",
    ];
    for function in ["sampleNearest", "sampleLinear"] {
        check_each(&points.map(|point| kernel(&format!("dst = {function}(src, outCoord(){point});"))), 80, 1200);
    }
}

#[test]
fn every_operation_at_the_special_values() {
    let floats = "0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 1.0e-40, 1.0e30, -3.0e9, 1.0 / 0.0, -1.0 / 0.0, 0.0 / 0.0, 88.8, 2000.0, 16777217.0";
    let pick = |axis| format!("float4x4({floats})[int(mod({axis}, 4.0))][int(mod({axis} / 4.0, 4.0))]");
    let operands = format!(
        "float a = {}, b = {}; int m = int(a), n = int(b);",
        pick("outCoord().x"),
        pick("(outCoord().x / 16.0)")
    );
    let results = [
        "a + b, a - b, a * b, a / b",
        "min(a, b), max(a, b), -a, abs(a)",
        "floor(a), ceil(a), sqrt(a), mod(a, b)",
        "sin(a), cos(a), tan(a), asin(a)",
        "acos(a), atan(a), atan(a, b), pow(a, b)",
        "exp(a), exp2(a), log(a), log2(a)",
        "a < b, a <= b, a == b, m < n",
        "m + n, m - n, m * n, m / n",
    ];
    check_each(&results.map(|results| kernel(&format!("{operands} dst = float4({results});"))), 30, 600);
}

#[test]
fn more_live_values_than_any_cache_holds() {
    // Generated code takes the smaller kernel alone.
    let check_with = |count: usize| {
        let declare: String = (0..count).map(|i| format!("float x{i} = sin(outCoord().x * {i}.5);")).collect();
        let sum: String = (0..count).rev().map(|i| format!("dst.r = dst.r * 0.5 + x{i};")).collect();
        let source = kernel(&format!("{declare} for (float y = 0.0; y < x1 * 3.0; y += 1.0) {{ {sum} }}"));
        seeds(3).take(3).map(|mut rng| check(&source, &Scene::random(&mut rng, 150))).sum::<Tally>()
    };
    [300, 1500].map(check_with).into_iter().sum::<Tally>().assert_share(0.5);
}

#[test]
fn stencils_share_their_rows() {
    let bodies = [
        "dst = AT(-1.0, 0.0) + AT(0.0, -1.0) * AT(1.0, 1.0);",
        "dst = AT(-16.0, 0.0) - AT(15.5, 0.25) + AT(16.0, 0.0) * AT(-17.0, 2.5) + AT(700.0, 0.0);",
        "dst = float4(AT(0.0, 0.0).b, AT(0.5, 0.0).r, AT(0.0, 0.5).r, AT(3.0, 90.0).a);",
        // More stretches than are kept.
        "dst = float4(0.0); for (float y = -9.0; y < 9.0; y += 1.0) for (float x = -80.0; x < 80.0; x += 26.5) dst += AT(x, y);",
        // A sample that outlives its pass of the loop.
        "float4 last = AT(0.0, 0.0); dst = last; for (float x = 0.0; x < 40.0; x += 1.0) { float4 now = AT(x, x); dst += last * now.gbar; last = now; }",
        "dst = AT(0.0, 0.0); if (outCoord().y > 3.0) dst = AT(1.0, 0.0) / AT(2.0, 0.0); else dst.r = AT(0.0, 1.0).g;",
        // Samples that are read where lanes are compacted.
        "float4 a = AT(0.0, 0.0), b = AT(1.0, 0.0); dst = AT(2.0, 1.0); if (a.r > 0.9) dst = pow(a, b) + tan(dst); else dst.g = b.r;",
    ];
    for body in bodies {
        let with = |function| format!("#define AT(x, y) {function}(src, outCoord() + float2(x, y))\n{}", kernel(body));
        check_each(&["sampleNearest", "sampleLinear"].map(with), 30, if body.contains("for") { 600 } else { 5000 });
    }
}

#[test]
fn idioms_nest_and_share_their_parts() {
    let nested = format!("dst = {}v{};", "smoothStep(0.1, 0.9, fract(1.3 * ".repeat(20), "))".repeat(20));
    let bodies = [
        &nested,
        "dst = fract(v * 3.0) + floor(v * 3.0);",
        "dst = v.gbar + v * v * (3.0 - v * 2.0); dst.a = v.r * v.r;",
        "dst = v; for (float a = 0.0; a < 3.0; a += 1.0) dst += (a - 2.0 * v) * (v * v);",
        "dst = v * v * (v.gbar - v * 2.0) + v * v * (3.0 - v * v);",
    ];
    check_each(&bodies.map(|body| kernel(&format!("float4 v = sampleNearest(src, outCoord()); {body}"))), 20, 1200);
}
