//! Kernels in which each channel of the output depends on something else.
//!
//! Both engines compute a value only as often as it can change. A kernel whose channels all differ from pixel to pixel
//! never tests where the slower ones meet.

use fastrand::Rng;

use crate::generator::{Dialect, program, random_function_body};

/// What a channel changes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependence {
    /// Nothing.
    Constant,
    /// The parameters.
    Uniform,
    /// The row.
    Row,
    /// The column.
    Column,
    /// Both.
    Pixel,
}

impl Dependence {
    const ALL: [Self; 5] = [Self::Constant, Self::Uniform, Self::Row, Self::Column, Self::Pixel];
    /// The ways to give one to each of four channels.
    pub const MIXES: usize = Self::ALL.len().pow(4);

    /// One of those ways.
    pub fn mix(index: usize) -> [Self; 4] {
        let count = Self::ALL.len();
        [0, 1, 2, 3].map(|channel| Self::ALL[index / count.pow(channel) % count])
    }

    /// What stands in for the pixel's coordinates.
    fn point(self) -> &'static str {
        match self {
            Self::Constant => "float2(2.5, 1.5)",
            Self::Uniform => "(p + 3.0)",
            Self::Row => "float2(2.5, outCoord().y)",
            Self::Column => "float2(outCoord().x, 1.5)",
            Self::Pixel => "outCoord()",
        }
    }
}

/// A kernel whose channels are plain gradients.
pub fn gradient_kernel(dialect: Dialect, mix: [Dependence; 4]) -> String {
    let gradient =
        |channel: usize| format!("fract(dot({}, float2(0.0{channel}7, 0.1{channel})))", mix[channel].point());
    program(dialect, "", &format!("dst = float4({});", [0, 1, 2, 3].map(gradient).join(", ")))
}

/// A kernel that computes each channel with a random function of its own.
pub fn mixed_kernel(rng: &mut Rng, dialect: Dialect, mix: [Dependence; 4]) -> String {
    let mut functions = String::new();
    for (channel, dependence) in mix.into_iter().enumerate() {
        let body = match dependence {
            Dependence::Constant => format!("return {:?};", rng.f32() * 1.2 - 0.1),
            _ => random_function_body(rng, dialect).replace("outCoord()", dependence.point()),
        };
        functions += &format!("float channel{channel}() {{ {body} }}\n");
    }
    program(dialect, &functions, "dst = float4(channel0(), channel1(), channel2(), channel3());")
}
