//! Kernel source compiles or is refused, and what it exports loads again.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(bytecode) = pixelbend_fuzz::compile(bytes).and_then(|compiled| compiled.origin.to_bytecode().ok()) {
        pixelbend_pbj::compile_bytecode(&bytecode).err().inspect(|error| assert!(error.limit.is_some(), "{error:?}"));
    }
});
