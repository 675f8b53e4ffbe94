//! The nodes that make an image's atlas: its mipmap levels, and the borders that let a plain sample cross a seam.

use std::sync::{Arc, Mutex, PoisonError};

use pixelbend_ir::Kernel;
use pixelbend_ir::sampling::{Layers, Wrap};

use crate::lower::shader::Sampler;
use crate::{Options, Sources};

/// Levels beyond this one are never read, so an image of more than 2^15 texels across does not shrink to a single one.
pub const LAST_LEVEL: usize = 14;

/// There are few of these, and a texture keeps its atlas for as long as the kernel that drew it stays the same.
static COMPILED: Mutex<Vec<(String, Arc<Kernel>)>> = Mutex::new(Vec::new());

fn compiled(layers: Layers, members: &str) -> Arc<Kernel> {
    let (cube, volume, layers) = (Layers::Cube as u8, Layers::Volume as u8, layers as u8);
    let text = format!(
        "#define CUBE {cube}\n#define VOLUME {volume}\n#define LAYERS {layers}\nkernel Levels {{\n{}\n{members}\n}}",
        include_str!("common.pbk")
    );
    let mut known = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, kernel)) = known.iter().find(|(source, _)| *source == text) {
        return kernel.clone();
    }
    let (kernel, diagnostics) = crate::compile_kernel(&mut Sources::new("", &text, None), &Options::default());
    let kernel = Arc::new(kernel.unwrap_or_else(|| panic!("our own kernel compiles: {diagnostics:?}")));
    known.push((text, kernel.clone()));
    kernel
}

/// Takes one level, and gives the next.
pub fn halve(layers: Layers) -> Arc<Kernel> {
    compiled(layers, include_str!("halve.pbk"))
}

/// Takes all levels up to `last`, starting with the image itself.
pub fn atlas(Sampler { layers, edge, .. }: Sampler, last: usize) -> Arc<Kernel> {
    // A flat image is its own first level. A cube has no edge, and a volume no transparent one.
    let (first, edge) = match (layers, edge) {
        (Layers::Flat, _) => (1, edge),
        (Layers::Volume, Wrap::Repeat) => (0, edge),
        _ => (0, Wrap::Clamp),
    };
    let constants = [
        ("FIRST", first),
        ("LAST", last),
        ("EDGE", edge as usize),
        ("TRANSPARENT", Wrap::Transparent as usize),
        ("REPEAT", Wrap::Repeat as usize),
    ];
    let mut text = constants.map(|(name, value)| format!("#define {name} {value}\n")).concat();
    text.extend((0..=last).map(|level| format!("input image4 level{level};")));
    text += "pixel4 texelOf(float level, float2 at) { pixel4 texel = pixel4(0.0);";
    text.extend((first..=last).map(|level| {
        format!("if (level == {level}.0) texel = sampleNearest(level{level}, (boxOf(level{level}).xy + at) * pixelSize(level{level}));")
    }));
    compiled(layers, &format!("{text} return texel; }}\n{}", include_str!("atlas.pbk")))
}
