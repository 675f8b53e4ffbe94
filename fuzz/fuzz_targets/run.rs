//! Whatever kernel compiles gives the same bits on every SIMD level as in the scalar evaluator.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(pixelbend_ir::Program::Kernel(kernel)) = pixelbend_fuzz::compile(bytes).map(|compiled| compiled.program) {
        let mut scene = pixelbend_testkit::Scene::random(&mut fastrand::Rng::with_seed(bytes.len() as u64), 80);
        scene.iterations = 40;
        pixelbend_compile::with_deep_stack(|| pixelbend_testkit::assert_agreement(&kernel, &scene, ""));
    }
});
