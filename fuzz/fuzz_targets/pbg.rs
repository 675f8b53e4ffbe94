//! A graph runs or is refused.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    pixelbend_fuzz::compile(bytes).into_iter().for_each(|compiled| pixelbend_fuzz::render(compiled.program));
});
