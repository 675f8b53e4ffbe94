//! The buffers that hosts give to a plain shader: GLSL Sandbox's last frame, and glslViewer's further passes.

use crate::Options;
use crate::lexer::scan;
use crate::lower::shader::Feed;

/// The macro and the sampler of each kind of pass, without their number, in the order in which they are drawn.
const PASSES: [(&str, &str); 2] = [("BUFFER_", "u_buffer"), ("DOUBLE_BUFFER_", "u_doubleBuffer")];
const MOST_OF_A_KIND: usize = 16;
const LAST_FRAME: &str = "backbuffer";

pub struct Buffer {
    /// Of the sampler that reads it.
    pub name: String,
    /// The same source draws it, with this macro defined. With none, it is the picture itself.
    pub guard: Option<String>,
}

/// Those that a file mentions. A caller who defines a pass's macro is running the passes themselves.
pub fn buffers_in(text: &str, options: &Options) -> Vec<Buffer> {
    if !text.contains("BUFFER_") && !text.contains(LAST_FRAME) {
        return Vec::new();
    }
    let names: rustc_hash::FxHashSet<_> = scan(text).map(|token| token.text).collect();
    let runs_passes = !options.defines.iter().any(|(name, _)| name.contains("BUFFER_"));
    let numbered = PASSES.into_iter().filter(|_| runs_passes).flat_map(|(guard, name)| {
        (0..MOST_OF_A_KIND)
            .map(move |index| Buffer { name: format!("{name}{index}"), guard: Some(format!("{guard}{index}")) })
    });
    let all = numbered.chain([Buffer { name: LAST_FRAME.into(), guard: None }]);
    all.filter(|Buffer { name, guard }| guard.iter().chain([name]).all(|name| names.contains(name.as_str()))).collect()
}

/// A buffer stays an input, and a picture that the caller gives wins.
pub fn feed_for(name: &str, buffers: &[Buffer]) -> Feed {
    match buffers.iter().position(|buffer| buffer.name == name) {
        Some(buffer) => Feed::InputOrBuffer { name: name.into(), buffer, has_bytes: buffers[buffer].guard.is_none() },
        None => Feed::Input(name.into()),
    }
}
