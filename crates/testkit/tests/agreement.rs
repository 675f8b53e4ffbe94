//! Every SIMD level against the scalar evaluator, bit for bit. `PIXELBEND_CASES` makes the random tests longer.

use fastrand::Rng;
use pixelbend_compile::{Options, Source, compile};
use pixelbend_ir::Program;
use pixelbend_simd::SimdLevel;
use pixelbend_testkit::{Dialect, Scene, assert_agreement, random_kernel};

fn check(source: &str, scene: &Scene) -> bool {
    match compile(&Source::Text(source.into()), Options::default()).map(|compiled| compiled.program) {
        Ok(Program::Kernel(kernel)) => assert_agreement(&kernel, scene, source),
        other => panic!("{source}\n{:#?}", other.err()),
    }
}

fn seeds(usual: u64) -> impl Iterator<Item = Rng> {
    (0..std::env::var("PIXELBEND_CASES").map_or(usual, |cases| cases.parse().unwrap())).map(Rng::with_seed)
}

fn kernel(body: &str) -> String {
    format!("kernel K {{ input image4 src; output pixel4 dst; void evaluatePixel() {{ {body} }} }}")
}

fn check_random(dialect: Dialect, cases: u64, pixels: usize) {
    let left = seeds(cases).filter(|rng| {
        let mut rng = rng.clone();
        !check(&random_kernel(&mut rng, dialect), &Scene::random(&mut rng, pixels))
    });
    let (left, can_generate) = (left.count(), SimdLevel::available().count() > 1);
    assert!(!can_generate || left <= 1 + seeds(cases).count() / 20, "{left} were left to the interpreter");
}

#[test]
fn random_kernels() {
    println!("levels on this machine: {:?}", SimdLevel::available().collect::<Vec<_>>());
    check_random(Dialect::Full, 600, 1200);
}

#[test]
fn random_shaders() {
    check_random(Dialect::Shader, 400, 600);
}

#[test]
fn the_iteration_limit_counts_each_pixel_alone() {
    for mut rng in seeds(200) {
        let mut scene = Scene::random(&mut rng, 300);
        scene.iterations = rng.u64(..30);
        check(&random_kernel(&mut rng, Dialect::Full), &scene);
    }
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
    for mut rng in seeds(80) {
        for (point, function) in points.iter().flat_map(|point| [(point, "sampleNearest"), (point, "sampleLinear")]) {
            check(&kernel(&format!("dst = {function}(src, outCoord(){point});")), &Scene::random(&mut rng, 1200));
        }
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
    for (mut rng, results) in seeds(30).flat_map(|rng| results.map(|results| (rng.clone(), results))) {
        check(&kernel(&format!("{operands} dst = float4({results});")), &Scene::random(&mut rng, 600));
    }
}

#[test]
fn more_live_values_than_any_cache_holds() {
    let declare: String = (0..1500).map(|i| format!("float x{i} = sin(outCoord().x * {i}.5);")).collect();
    let sum: String = (0..1500).rev().map(|i| format!("dst.r = dst.r * 0.5 + x{i};")).collect();
    for mut rng in seeds(3).take(3) {
        check(
            &kernel(&format!("{declare} for (float y = 0.0; y < x1 * 3.0; y += 1.0) {{ {sum} }}")),
            &Scene::random(&mut rng, 150),
        );
    }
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
    for mut rng in seeds(30) {
        for (body, function) in bodies.iter().flat_map(|body| [(body, "sampleNearest"), (body, "sampleLinear")]) {
            let source = format!("#define AT(x, y) {function}(src, outCoord() + float2(x, y))\n{}", kernel(body));
            check(&source, &Scene::random(&mut rng, if body.contains("for") { 600 } else { 5000 }));
        }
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
    for (mut rng, body) in seeds(20).flat_map(|rng| bodies.map(|body| (rng.clone(), body))) {
        check(&kernel(&format!("float4 v = sampleNearest(src, outCoord()); {body}")), &Scene::random(&mut rng, 1200));
    }
}
