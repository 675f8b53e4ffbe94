//! Any movie or library gives its shaders or an error, and whatever it gives can be handed to the compiler.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for shader in pixelbend_movie::extract(bytes).unwrap_or_default().shaders {
        pixelbend_fuzz::compile(&shader.bytes);
    }
});
