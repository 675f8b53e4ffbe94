//! A Shadertoy project compiles or is refused, for its picture and for its sound.
#![no_main]

use pixelbend_compile::Options;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for wants_sound in [false, true] {
        let mut options = Options { filename: Some("fuzz.json".into()), ..Options::default() };
        options.language.wants_sound = wants_sound;
        pixelbend_fuzz::compile_with(bytes, options);
    }
});
