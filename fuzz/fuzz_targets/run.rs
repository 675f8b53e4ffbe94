//! Whatever compiles keeps its deadline in every phase, and a kernel gives the evaluator's bits on every back end.
#![no_main]

use pixelbend_fuzz::guarded::{GUARDS_STARTS, Guarded};

#[global_allocator]
static ALLOCATOR: Guarded = Guarded;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    GUARDS_STARTS.store(bytes.len() % 2 == 1, std::sync::atomic::Ordering::Relaxed);
    let Some(compiled) = pixelbend_fuzz::compile(bytes) else { return };
    if let pixelbend_ir::Program::Kernel(kernel) = &compiled.program {
        let mut scene = pixelbend_testkit::Scene::random(&mut fastrand::Rng::with_seed(bytes.len() as u64), 80);
        scene.iterations = 40;
        pixelbend_compile::with_deep_stack(|| _ = pixelbend_testkit::assert_agreement(kernel, &scene, ""));
    }
    pixelbend_fuzz::render(compiled.program);
});
