//! Bytecode runs or is refused, and its listing assembles to the same bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(listing) = pixelbend_pbj::disassemble(bytes) {
        assert_eq!(pixelbend_pbj::assemble(&listing).unwrap(), bytes);
    }
    pixelbend_fuzz::compile(bytes).into_iter().for_each(|compiled| pixelbend_fuzz::render(compiled.program));
});
