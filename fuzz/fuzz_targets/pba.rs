//! Assembly compiles or is refused, and what it assembles to can be read.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(bytecode) = pixelbend_pbj::assemble(&String::from_utf8_lossy(bytes)) {
        pixelbend_pbj::disassemble(&bytecode).unwrap();
    }
    pixelbend_fuzz::compile(&[b";\n", bytes].concat());
});
