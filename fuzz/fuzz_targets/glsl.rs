//! A shader compiles or is refused. Zero bytes part it from its vertex shader, and that from the file that it includes.
#![no_main]

use pixelbend_compile::{Options, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut files = bytes.split(|&byte| byte == 0);
    let (main, vertex) = (files.next().unwrap_or_default(), files.next().filter(|file| !file.is_empty()));
    let included = files.next().unwrap_or(main).to_vec();
    let options = Options {
        filename: Some("fuzz.glsl".into()),
        vertex: vertex.map(|file| Source::Bytes(file.to_vec().into())),
        include: Some(Box::new(move |path, _| Ok((path.into(), included.clone())))),
        ..Options::default()
    };
    pixelbend_fuzz::compile_with(main, options);
});
